package main

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestEveryMutantStillFitsTheCode(t *testing.T) {
	t.Chdir("../..")
	for _, m := range mutants {
		if _, err := m.mutatedSource(); err != nil {
			t.Errorf("%s: %v", m.name, err)
		}
		files, _ := filepath.Glob(filepath.Join(m.pkg, "*_test.go"))
		if !slices.ContainsFunc(files, func(file string) bool {
			text, _ := os.ReadFile(file)
			return bytes.Contains(text, []byte("func "+m.test+"("))
		}) {
			t.Errorf("%s: %s has no %s", m.name, m.pkg, m.test)
		}
	}
}
