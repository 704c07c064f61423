// Package browser drives headless Chromium for tests, using the DevTools protocol over a
// pipe. The tests need only a few calls, so a full binding is not worth its compile time in CI.
package browser

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// replyTimeout limits the wait for each reply. It is long enough for a busy machine.
const replyTimeout = time.Minute

// Args are the parameters of a call.
type Args = map[string]any

// Browser is a Chromium process with one tab.
type Browser struct {
	// Downloads is the folder that downloads go to.
	Downloads string

	commands, pipe *os.File
	answers        *bufio.Reader
	session        string
	lastID         int
	events         []message // since the page was opened
}

type message struct {
	ID             int
	Method         string
	Params, Result json.RawMessage
	Error          *struct{ Message string }
}

// Start runs Chromium until the test ends, and skips the test if there is none.
func Start(t *testing.T) *Browser {
	testenv.NeedProgram(t, "chromium")
	args := []string{
		"--headless", "--remote-debugging-pipe", "--user-data-dir=" + t.TempDir(), "--disable-gpu", "--disable-quic",
		"--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync",
		"--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it does not start as root otherwise
	}
	childIn, commands, err := os.Pipe()
	must(t, err)
	answers, childOut, err := os.Pipe()
	must(t, err)
	b := &Browser{Downloads: t.TempDir(), commands: commands, pipe: answers, answers: bufio.NewReader(answers)}
	chromium := exec.Command("chromium", args...)
	chromium.ExtraFiles = []*os.File{childIn, childOut}
	chromium.Stderr = io.Discard // Wait then also waits for its children, which write in the profile
	chromium.WaitDelay = 10 * time.Second
	must(t, errors.Join(chromium.Start(), childIn.Close(), childOut.Close()))
	t.Cleanup(func() {
		_ = commands.Close() // Chromium quits when the pipe closes.
		defer time.AfterFunc(replyTimeout, func() { _ = chromium.Process.Kill() }).Stop()
		_, _ = chromium.Wait(), answers.Close()
	})

	var tab struct{ TargetID, SessionID string }
	b.Call(t, "Browser.setDownloadBehavior", Args{
		"behavior": "allow", "downloadPath": b.Downloads, "eventsEnabled": true,
	}, nil)
	b.Call(t, "Target.createTarget", Args{"url": "about:blank"}, &tab)
	b.Call(t, "Target.attachToTarget", Args{"targetId": tab.TargetID, "flatten": true}, &tab)
	b.session = tab.SessionID
	for _, domain := range []string{"Page", "Runtime", "Log", "Network"} {
		b.Call(t, domain+".enable", nil, nil)
	}
	return b
}

// Call calls a DevTools method, and decodes the reply into result unless result is nil.
func (b *Browser) Call(t *testing.T, method string, args Args, result any) {
	t.Helper()
	b.lastID++
	command, err := json.Marshal(struct {
		ID      int    `json:"id"`
		Method  string `json:"method"`
		Params  Args   `json:"params,omitempty"`
		Session string `json:"sessionId,omitempty"`
	}{b.lastID, method, args, b.session})
	must(t, err)
	_, err = b.commands.Write(append(command, 0))
	must(t, err)
	m := b.read(t)
	for m.ID != b.lastID {
		m = b.read(t)
	}
	if m.Error != nil {
		t.Fatalf("%s: %s", method, m.Error.Message)
	} else if result != nil {
		must(t, json.Unmarshal(m.Result, result))
	}
}

func (b *Browser) read(t *testing.T) (m message) {
	t.Helper()
	must(t, b.pipe.SetReadDeadline(time.Now().Add(replyTimeout)))
	data, err := b.answers.ReadBytes(0)
	must(t, err)
	must(t, json.Unmarshal(data[:len(data)-1], &m))
	if m.Method != "" {
		b.events = append(b.events, m)
	}
	return m
}

// Events returns the parameters of each event with one of these methods since the page was opened.
func (b *Browser) Events(methods ...string) (params []string) {
	for _, e := range b.events {
		if slices.Contains(methods, e.Method) {
			params = append(params, string(e.Params))
		}
	}
	return params
}

// Await waits for an event with that method whose parameters contain text.
func (b *Browser) Await(t *testing.T, method, text string) {
	t.Helper()
	for !slices.ContainsFunc(b.Events(method), func(params string) bool { return strings.Contains(params, text) }) {
		b.read(t)
	}
}

// Open loads a file in a window of that width.
func (b *Browser) Open(t *testing.T, path string, width int) {
	t.Helper()
	b.Resize(t, width)
	b.events = nil
	b.Call(t, "Page.navigate", Args{"url": (&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String()}, nil)
	b.Await(t, "Page.loadEventFired", "")
}

// Resize sets the window's width.
func (b *Browser) Resize(t *testing.T, width int) {
	t.Helper()
	b.Call(t, "Emulation.setDeviceMetricsOverride", Args{
		"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": false,
	}, nil)
}

// Eval runs JavaScript in the page, and returns its value.
func Eval[T any](t *testing.T, b *Browser, script string) T {
	t.Helper()
	var answer struct {
		Result           struct{ Value T }
		ExceptionDetails json.RawMessage
	}
	b.Call(t, "Runtime.evaluate", Args{"expression": script, "returnByValue": true, "userGesture": true}, &answer)
	if answer.ExceptionDetails != nil {
		t.Fatalf("%s\n%s", script, answer.ExceptionDetails)
	}
	return answer.Result.Value
}

// PressEnter presses the Enter key on the element that has the focus.
func (b *Browser) PressEnter(t *testing.T) {
	t.Helper()
	for _, eventType := range []string{"keyDown", "keyUp"} {
		b.Call(t, "Input.dispatchKeyEvent", Args{
			"type": eventType, "key": "Enter", "windowsVirtualKeyCode": 13, "text": "\r",
		}, nil)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal("chromium:", err)
	}
}
