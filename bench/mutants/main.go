// Command mutants shows that tests guard the rules that they are named for. It takes
// each rule out of the code, through an overlay, and requires that its test fails.
//
// Run it from the repository's root, with an optional regular expression of names.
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
	"strings"
)

// A mutant is the code with one piece of text replaced. Paths start at the repository's root.
type mutant struct {
	name      string
	file      string
	old, new  string // old occurs once
	pkg, test string // that must then fail
}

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
		if harm, err := m.try(); err != nil {
			fmt.Printf("FAIL    %s: %v\n", m.name, err)
		} else {
			killed++
			fmt.Printf("killed  %s\n        %s: %.140s\n", m.name, m.test, harm)
		}
	}
	if tried == 0 {
		return fmt.Errorf("no mutant's name matches %q", pattern)
	}
	fmt.Printf("%d of %d killed\n", killed, tried)
	if killed < tried {
		return errors.New("not every rule is shown to be guarded")
	}
	return nil
}

// try gives the first thing that the test said in failing.
func (m mutant) try() (harm string, err error) {
	if out, err := m.goTest(); err != nil {
		return "", fmt.Errorf("%s fails on the code as it is: %w\n%s", m.test, err, out)
	}
	dir, err := os.MkdirTemp("", "mutant")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	overlay, err := m.overlay(dir)
	if err != nil {
		return "", err
	}
	out, err := m.goTest("-overlay", overlay)
	if err == nil {
		return "", fmt.Errorf("it survives %s", m.test)
	}
	// One that does not compile, or hangs, proves nothing.
	said := regexp.MustCompile(`(?s)--- FAIL: ` + m.test + `\b.*?_test\.go:\d+: ([^\n]*)`).FindSubmatch(out)
	if said == nil {
		return "", fmt.Errorf("%s did not get to fail:\n%s", m.test, out)
	}
	return string(said[1]), nil
}

func (m mutant) goTest(flags ...string) ([]byte, error) {
	args := append([]string{"test", "./" + m.pkg, "-vet=off", "-timeout=2m", "-run=^" + m.test + "$"}, flags...)
	return exec.Command("go", args...).CombinedOutput()
}

// source gives the mutated file.
func (m mutant) source() ([]byte, error) {
	text, err := os.ReadFile(m.file)
	if n := bytes.Count(text, []byte(m.old)); err == nil && n != 1 {
		err = fmt.Errorf("%s has %q %d times, not once; renew the mutant", m.file, m.old, n)
	}
	return bytes.Replace(text, []byte(m.old), []byte(m.new), 1), err
}

func (m mutant) overlay(dir string) (path string, err error) {
	source, err := m.source()
	if err != nil {
		return "", err
	}
	mutated := filepath.Join(dir, "mutant.go")
	path = filepath.Join(dir, "overlay.json")
	index, _ := json.Marshal(map[string]map[string]string{"Replace": {m.file: mutated}}) // strings always marshal
	return path, errors.Join(os.WriteFile(mutated, source, 0o600), os.WriteFile(path, index, 0o600))
}
