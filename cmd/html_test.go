package cmd

import (
	"bytes"
	"encoding/csv"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/testutil/browser"
	"github.com/xtplan/xtplan/topologies"
)

var screenshots = flag.String("screenshots", "", "keep a screenshot and a PDF of each page in this `folder`")

const (
	wideWindow   = 1100
	narrowWindow = 360
)

func runInProcess(t *testing.T, args ...string) (stdout string) {
	t.Helper()
	stdout, err := tryInProcess(t, args...)
	if err != nil {
		t.Fatal(err)
	}
	return stdout
}

func tryInProcess(t *testing.T, args ...string) (stdout string, err error) {
	var out, notes bytes.Buffer
	root := newRoot(node.Apps{})
	root.SetArgs(args)
	root.SetOut(&out)
	root.SetErr(&notes)
	if err := root.ExecuteContext(t.Context()); err != nil {
		return "", fmt.Errorf("xtplan %q: %w\n%s", args, err, &notes)
	}
	return out.String(), nil
}

// writePages writes a topology's four HTML pages and its diagram, and returns their paths.
func writePages(t *testing.T, topo string) []string {
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	runInProcess(t, "route", topo, "-o", in("plan.json"), "--html", in("route.html"))
	runInProcess(t, "sweep", topo, "--html", in("sweep.html"))
	// A protocol whose timing is not proved may fail its run, and the page is written all the same.
	_, err := tryInProcess(t, "compare", topo, "--measure", "sim", "--cycles", "9", "--html", in("compare.html"))
	if err != nil && !errors.As(err, new(checkFailure)) {
		t.Fatal(err)
	}
	runInProcess(t, "sim", in("plan.json"), "--cycles", "40", "--record", in("run.jsonl"))
	runInProcess(t, "report", in("run.jsonl"), "-o", in("report.html"))
	runInProcess(t, "draw", in("plan.json"), "-o", in("draw.svg"))
	return []string{in("route.html"), in("sweep.html"), in("compare.html"), in("report.html"), in("draw.svg")}
}

func TestPagesInABrowser(t *testing.T) {
	if testing.Short() {
		t.Skip("starts Chromium")
	}
	b := browser.Start(t)
	for _, topo := range topologies.Names() {
		t.Run(topo+" is legible", func(t *testing.T) {
			for _, path := range writePages(t, topo) {
				checkPage(t, b, path)
				keepScreenshots(t, b, topo+"-"+filepath.Base(path))
			}
		})
	}
	t.Run("names are escaped", func(t *testing.T) { checkNamesAreEscaped(t, b) })
	t.Run("tables sort from the keyboard", func(t *testing.T) { checkTablesSort(t, b) })
	t.Run("the download is what --csv prints", func(t *testing.T) { checkDownloadsMatchCSV(t, b) })
	t.Run("the checks detect a bad page", func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "bad.html")
		bad := `<svg><text y="20">one</text><text x="9" y="25">two</text><text x="290" y="50">cut off</text></svg>` +
			`<img src="gone.png"><script>oops</script>`
		if err := os.WriteFile(path, []byte(bad), 0o600); err != nil {
			t.Fatal(err)
		}
		b.Open(t, path, wideWindow)
		got := strings.Join(pageProblems(t, b), "\n")
		for _, want := range []string{"one overlaps two", "cut off leaves", "requests", "oops"} {
			if !strings.Contains(got, want) {
				t.Errorf("%q is not among\n%s", want, got)
			}
		}
	})
}

const labelProblemsScript = `Array.from(document.querySelectorAll("svg")).flatMap(svg => {
	const frame = svg.getBoundingClientRect(), problems = [];
	const labels = Array.from(svg.querySelectorAll("text"),
		e => ({text: e.textContent, box: e.getBoundingClientRect()}));
	labels.forEach(({text, box: a}, i) => {
		if (a.left < frame.left || a.right > frame.right || a.top < frame.top || a.bottom > frame.bottom)
			problems.push(text + " leaves its picture");
		if (a.height < 8) problems.push(text + " is too small");
		for (const {text: other, box: b} of labels.slice(i + 1))
			if (a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom)
				problems.push(text + " overlaps " + other);
	});
	return problems;
})`

func pageProblems(t *testing.T, b *browser.Browser) []string {
	problems := browser.Eval[[]string](t, b, labelProblemsScript)
	if browser.Eval[bool](t, b, `!!document.body && document.documentElement.scrollWidth > innerWidth`) {
		problems = append(problems, "the page is wider than the window")
	}
	requests := slices.DeleteFunc(b.Events("Network.requestWillBeSent"), func(r string) bool {
		return strings.Contains(r, `"url":"data:`)
	})
	if len(requests) != 1 {
		problems = append(problems, fmt.Sprint("the requests are not just the page's own: ", requests))
	}
	return append(problems, b.Events("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled",
		"Page.javascriptDialogOpening")...)
}

func checkPage(t *testing.T, b *browser.Browser, path string) {
	b.Open(t, path, narrowWindow)
	problems := pageProblems(t, b)
	b.Resize(t, wideWindow)
	for _, problem := range append(problems, pageProblems(t, b)...) {
		t.Errorf("%s: %s", filepath.Base(path), problem)
	}
	if labels := browser.Eval[int](t, b, `document.querySelectorAll("svg text").length`); labels < 20 {
		t.Errorf("%s has only %d labels", filepath.Base(path), labels)
	}
}

func keepScreenshots(t *testing.T, b *browser.Browser, name string) {
	if *screenshots == "" {
		return
	}
	keep := func(suffix, method string, args browser.Args) {
		var file struct{ Data []byte }
		b.Call(t, method, args, &file)
		if err := os.WriteFile(filepath.Join(*screenshots, name+suffix), file.Data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	keep(".pdf", "Page.printToPDF", nil)
	keep(".png", "Page.captureScreenshot", browser.Args{"captureBeyondViewport": true})
	b.Resize(t, narrowWindow)
	keep(".narrow.png", "Page.captureScreenshot", nil)
}

func checkNamesAreEscaped(t *testing.T, b *browser.Browser) {
	for _, path := range writePages(t, "testdata/names.yaml") {
		checkPage(t, b, path)
		want := 1
		if filepath.Ext(path) == ".svg" {
			want = 0
		}
		got := browser.Eval[int](t, b, `document.querySelectorAll("script, img, b, parsererror").length`)
		if got != want {
			t.Errorf("%s has %d elements that a name could have made, want %d", path, got, want)
		}
		labels := browser.Eval[[]string](t, b, `Array.from(document.querySelectorAll("text"), e => e.textContent)`)
		for _, name := range []string{"<script>", "=1+1", "姿勢センサー", "<script>alert(1)"} {
			if !slices.Contains(labels, name) {
				t.Errorf("%s has no label %q", path, name)
			}
		}
		for _, file := range browser.Eval[[]string](t, b,
			`Array.from(document.querySelectorAll("a[download]"), a => atob(a.href.split(",")[1]))`) {
			rows, err := csv.NewReader(strings.NewReader(file)).ReadAll()
			if err != nil {
				t.Errorf("%s: %v in\n%s", path, err, file)
			}
			isFormula := func(cell string) bool { return strings.HasPrefix(cell, "=") }
			if slices.ContainsFunc(slices.Concat(rows...), isFormula) {
				t.Errorf("%s: a cell is a formula in\n%s", path, file)
			}
		}
	}
}

func checkTablesSort(t *testing.T, b *browser.Browser) {
	path := filepath.Join(t.TempDir(), "route.html")
	runInProcess(t, "route", "capsule", "-o", "-", "--html", path)
	b.Open(t, path, wideWindow)
	for _, step := range []struct {
		column int
		want   string
	}{
		{3, "ascending 25.000 100.000 200.000"}, // as text, 25 would come last
		{3, "descending 200.000 100.000 25.000"},
		{0, "ascending attitude cabin-pressure guidance"},
	} {
		browser.Eval[any](t, b, fmt.Sprintf(`document.querySelectorAll("th button")[%d].focus()`, step.column))
		b.PressEnter(t)
		got := browser.Eval[string](t, b,
			fmt.Sprintf(`[...Array.from(document.querySelectorAll("[aria-sort]"), e => e.ariaSort),
			...Array.from(document.querySelector("tbody").rows, row => row.cells[%d].textContent)].join(" ")`,
				step.column))
		if got != step.want {
			t.Errorf("column %d is %q, want %q", step.column, got, step.want)
		}
	}
}

func checkDownloadsMatchCSV(t *testing.T, b *browser.Browser) {
	t.Chdir(t.TempDir())
	for verb, file := range map[string]string{"route": "bounds", "sweep": "designs", "compare": "protocols"} {
		path := filepath.Join(t.TempDir(), "page.html")
		want := runInProcess(t, verb, "capsule", "--csv", "--html", path)
		b.Open(t, path, wideWindow)
		browser.Eval[any](t, b, `document.querySelector("a[download]").click()`)
		b.Await(t, "Browser.downloadProgress", `"completed"`)
		got, err := os.ReadFile(filepath.Join(b.Downloads, "capsule-"+file+".csv"))
		if err != nil || string(got) != want {
			t.Errorf("%s: downloaded %q, %v; want %q", verb, got, err, want)
		}
	}
}
