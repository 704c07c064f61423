// Command mutants is a mutation test of the rules of the services, early decision and the checker. It removes
// each rule from the code, through a build overlay, and requires that the rule's test fails.
//
// Run it from the repository's root, with an optional regular expression that selects mutants by name.
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A mutant is the code with one piece of text replaced. Paths start at the repository's root.
type mutant struct {
	name      string
	file      string
	old, new  string // old must occur exactly once in the file
	pkg, test string // the test that must fail on the mutated code
}

var mutants = slices.Concat(
	reconfigMutants, jobMutants, earlyMutants, taskCheckMutants, evidenceCheckMutants, serviceCheckMutants,
)

func main() {
	if err := run(strings.Join(os.Args[1:], "|")); err != nil {
		fmt.Fprintln(os.Stderr, "mutants:", err)
		os.Exit(1)
	}
}

func run(pattern string) error {
	wanted, err := regexp.Compile(pattern)
	if err != nil {
		return err
	}
	var tried, killed int
	for _, m := range mutants {
		if !wanted.MatchString(m.name) {
			continue
		}
		tried++
		if failure, err := m.kill(); err != nil {
			fmt.Printf("FAIL    %s: %v\n", m.name, err)
		} else {
			killed++
			fmt.Printf("killed  %s\n        %s: %.140s\n", m.name, m.test, failure)
		}
	}
	if tried == 0 {
		return fmt.Errorf("no mutant's name matches %q", pattern)
	}
	fmt.Printf("%d of %d killed\n", killed, tried)
	if killed < tried {
		return errors.New("some mutants were not killed")
	}
	return nil
}

// kill runs the test on the mutated code, and returns the test's first failure message.
func (m mutant) kill() (failure string, err error) {
	if out, err := m.goTest(); err != nil {
		return "", fmt.Errorf("%s fails on the unmodified code: %w\n%s", m.test, err, out)
	}
	dir, err := os.MkdirTemp("", "mutant")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	overlay, err := m.writeOverlay(dir)
	if err != nil {
		return "", err
	}
	out, err := m.goTest("-overlay", overlay)
	if err == nil {
		return "", fmt.Errorf("the mutant survives %s", m.test)
	}
	// A mutant that does not compile, or that hangs, proves nothing about the test.
	match := regexp.MustCompile(`(?s)--- FAIL: ` + m.test + `\b.*?_test\.go:\d+: ([^\n]*)`).FindSubmatch(out)
	if match == nil {
		return "", fmt.Errorf("%s ended without reporting a failure:\n%s", m.test, out)
	}
	return string(match[1]), nil
}

func (m mutant) goTest(flags ...string) ([]byte, error) {
	args := append([]string{"test", "./" + m.pkg, "-vet=off", "-timeout=2m", "-run=^" + m.test + "$"}, flags...)
	return exec.Command("go", args...).CombinedOutput()
}

// mutatedSource returns the file's text with the replacement made.
func (m mutant) mutatedSource() ([]byte, error) {
	text, err := os.ReadFile(m.file)
	if n := bytes.Count(text, []byte(m.old)); err == nil && n != 1 {
		err = fmt.Errorf("%s has %q %d times, not once; update the mutant", m.file, m.old, n)
	}
	return bytes.Replace(text, []byte(m.old), []byte(m.new), 1), err
}

func (m mutant) writeOverlay(dir string) (path string, err error) {
	source, err := m.mutatedSource()
	if err != nil {
		return "", err
	}
	mutated := filepath.Join(dir, "mutant.go")
	path = filepath.Join(dir, "overlay.json")
	index, _ := json.Marshal(map[string]map[string]string{"Replace": {m.file: mutated}}) // strings always marshal
	return path, errors.Join(os.WriteFile(mutated, source, 0o600), os.WriteFile(path, index, 0o600))
}
