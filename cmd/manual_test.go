package cmd

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

var wholeManual = flag.Bool("whole-manual", false,
	"also run the manual's labs and example programs; takes root and some minutes")

// example is a command in an sh or console block of the manual, with the output shown after it.
type example struct {
	line          int
	text, comment string
	output        []string
}

// pages lists the path of every page of the manual.
func pages(t *testing.T) []string {
	var all []string
	err := filepath.WalkDir("../docs", func(path string, _ fs.DirEntry, err error) error {
		if filepath.Ext(path) == ".md" {
			all = append(all, path)
		}
		return err
	})
	if err != nil || len(all) == 0 {
		t.Fatalf("no pages: %v", err)
	}
	return append(all, "../README.md", "../CONTRIBUTING.md")
}

func readPage(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func commandsOf(page string) (all []example) {
	block, continued := "", false
	for i, line := range strings.Split(page, "\n") {
		text, prompted := strings.CutPrefix(line, "$ ")
		text, comment, _ := strings.Cut(" "+text, " # ")
		text = strings.TrimSpace(text)
		switch {
		case strings.HasPrefix(line, "```"):
			block = line[3:]
		case continued:
			all[len(all)-1].text += "\n" + text
		case block == "sh" && text != "", block == "console" && prompted:
			all = append(all, example{line: i + 1, text: text, comment: comment})
		case block == "console":
			all[len(all)-1].output = append(all[len(all)-1].output, line)
		}
		continued = block == "sh" && strings.HasSuffix(line, `\`)
	}
	return all
}

// These patterns select the commands that the test runs. The others need a testbed, or are tests themselves.
var (
	runsAnywhere = regexp.MustCompile(`^(mkdir -p |(bin/)?xtplan (new|import|draw|route|verify|compare|sweep|` +
		`analyze|reliability|advise|sim|report|deploy|keys|dissector|schema|version)\b)`)
	runsInWhole = regexp.MustCompile(`^(sudo )?((bin/)?xtplan (lab|compare|decode) |` +
		`tshark -r |go (run|build) \./examples/|\./\w+ )`)
	needsHosts = regexp.MustCompile(`\brecords/|&$|\bdoctor\b`)
)

// prerequisites maps each file that a page may assume to the command that creates it.
var prerequisites = map[string]string{
	"mine.yaml":         "xtplan new capsule -o mine.yaml",
	"capsule.yaml":      "xtplan new capsule -o capsule.yaml",
	"capsule.plan.json": "xtplan route capsule",
	"fwd.pcapng": "xtplan lab run capsule --cycles 20 --send-delay 15ms --capture fwd.pcapng" +
		" || test -s fwd.pcapng",
}

func TestTheManualsCommandsWork(t *testing.T) {
	for _, path := range pages(t) {
		t.Run(strings.TrimPrefix(filepath.ToSlash(path), "../"), func(t *testing.T) {
			if !*wholeManual {
				t.Parallel()
			}
			s := newWorkDir(t)
			for _, c := range commandsOf(readPage(t, path)) {
				t.Run(fmt.Sprint("line ", c.line), func(t *testing.T) {
					if err := errors.Join(checkUsage(c.text), checkTargets(c.text)); err != nil {
						t.Fatalf("%s: %v", c.text, err)
					}
					selected := runsAnywhere.MatchString(c.text) || *wholeManual && runsInWhole.MatchString(c.text)
					if selected && !needsHosts.MatchString(c.text) {
						s.runExample(t, c)
					}
				})
			}
		})
	}
}

// checkUsage checks the subcommand and flags of each use of xtplan in a command, without running it.
func checkUsage(command string) error {
	command = strings.TrimPrefix(command, "ansible xtplan") // there, xtplan names a group of hosts
	invocation := regexp.MustCompile(`(?:^|[ /'])xtplan ((?:[^|>&'\n\\]|\\\n|'[^']*')*)`)
	for _, use := range invocation.FindAllStringSubmatch(command, -1) {
		own, inner, _ := strings.Cut(use[1], " -- ")
		words := regexp.MustCompile(`'[^']*'|[^\s\\]+`).FindAllString(own, -1)
		words = slices.DeleteFunc(words, func(w string) bool { return w == "$XTPLAN_PORTS" })
		verb, args, err := newRoot(node.Apps{}).Find(words)
		if err != nil {
			return err
		}
		verb.InitDefaultHelpFlag()
		for _, arg := range args {
			name, long := strings.CutPrefix(arg, "--")
			unknownLong := long && verb.Flags().Lookup(strings.Split(name, "=")[0]) == nil
			unknownShort := len(arg) == 2 && arg[0] == '-' && verb.Flags().ShorthandLookup(arg[1:]) == nil
			if unknownLong || unknownShort {
				return fmt.Errorf("%s has no flag %s", verb.CommandPath(), arg)
			}
		}
		if takesArgs := strings.Contains(verb.Use, " "); verb.HasAvailableSubCommands() && !takesArgs {
			return fmt.Errorf("%s has no verb %q", verb.CommandPath(), args)
		}
		if err := checkUsage(inner); err != nil {
			return err
		}
	}
	return nil
}

// checkTargets checks that the make targets and Go packages in a command exist.
func checkTargets(command string) error {
	makefile, err := os.ReadFile("../Makefile")
	for _, m := range regexp.MustCompile(`\bmake ([a-z-]+)`).FindAllStringSubmatch(command, -1) {
		if !strings.Contains(string(makefile), "\n"+m[1]+":") {
			return fmt.Errorf("the Makefile has no target %s", m[1])
		}
	}
	goPackage := regexp.MustCompile(`\bgo (?:run|build|test|generate|doc|install)\b.*? \./([\w/]+)`)
	for _, m := range goPackage.FindAllStringSubmatch(command, -1) {
		if _, err := os.Stat("../" + m[1]); err != nil {
			return err
		}
	}
	return err
}

// workDir is the folder in which one page's commands run. It has the checkout's bin and examples.
type workDir struct{ folder string }

func newWorkDir(t *testing.T) workDir {
	testenv.NeedProgram(t, "/bin/sh")
	s := workDir{t.TempDir()}
	xtplan, err := exec.LookPath("xtplan")
	examples, _ := filepath.Abs("../examples")
	binErr := os.Symlink(filepath.Dir(xtplan), filepath.Join(s.folder, "bin"))
	examplesErr := os.Symlink(examples, filepath.Join(s.folder, "examples"))
	if err := errors.Join(err, binErr, examplesErr); err != nil {
		t.Fatal(err)
	}
	return s
}

func (s workDir) shell(t *testing.T, command string) (output string, status int) {
	sh := exec.CommandContext(t.Context(), "/bin/sh", "-c", command)
	sh.Dir, sh.Env = s.folder, append(os.Environ(), "HOME="+s.folder, "XTPLAN_LABS="+filepath.Join(s.folder, "labs"))
	out, err := sh.CombinedOutput()
	if sh.ProcessState == nil {
		t.Fatal(err)
	}
	return string(out), sh.ProcessState.ExitCode()
}

func (s workDir) runExample(t *testing.T, c example) {
	// Later commands need the folder, even on a system that has no mkdir program.
	if folder, ok := strings.CutPrefix(c.text, "mkdir -p "); ok {
		if err := os.MkdirAll(filepath.Join(s.folder, strings.TrimPrefix(folder, "~")), 0o755); err != nil {
			t.Fatal(err)
		}
		return
	}
	command, asRoot := strings.CutPrefix(c.text, "sudo ")
	if asRoot {
		testenv.NeedRoot(t)
	}
	testenv.NeedProgram(t, regexp.MustCompile(`\b(python3|tshark)\b`).FindAllString(command, -1)...)
	for name, recipe := range prerequisites {
		isInput := strings.Contains(strings.ReplaceAll(command, "-o "+name, ""), " "+name)
		if _, err := os.Stat(filepath.Join(s.folder, name)); err != nil && isInput {
			if output, status := s.shell(t, recipe); status != 0 {
				t.Fatalf("%s:\n%s", recipe, output)
			}
		}
	}
	// The folder is no module, so an example is built in the checkout.
	if m := regexp.MustCompile(`^go (run|build) \./examples/(\w+)(.*)`).FindStringSubmatch(command); m != nil {
		build := exec.CommandContext(t.Context(), "go", "build", "-o", s.folder, "../examples/"+m[2])
		if out, err := build.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		if command = "./" + m[2] + m[3]; m[1] == "build" {
			return
		}
	}
	output, status := s.shell(t, command)
	for tries := 1; tries < 4 && status == statusFailed && strings.Contains(output, "host too slow"); tries++ {
		output, status = s.shell(t, command)
	}
	want := 0
	if strings.HasPrefix(c.comment, "fails") {
		want = statusFailed
	}
	if status != want {
		t.Fatalf("%s: status %d, want %d\n%s", c.text, status, want, output)
	}
	rest := output
	for _, line := range c.output {
		_, after, found := strings.Cut(rest, line+"\n")
		if found {
			rest = after
		} else if line != "…" {
			t.Fatalf("%s: the page shows this line, which is missing or out of order:\n%s\n\n%s", c.text, line, output)
		}
	}
}

func TestAMisspeltCommandIsCaught(t *testing.T) {
	for _, command := range []string{
		"xtplan simulate capsule", "sudo xtplan lab start capsule",
		"xtplan sim capsule --cycle 4", "xtplan verify -x a.json",
		"xtplan lab exec fc1 -- xtplan switch state", "xtplan agent p \\\n--nome fc1",
		"make tests", "go run ./examples/none",
	} {
		if errors.Join(checkUsage(command), checkTargets(command)) == nil {
			t.Errorf("%q passes", command)
		}
	}
}
