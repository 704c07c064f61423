package cmd

import (
	"strings"
	"testing"
)

func TestPlanFileNameIsSafeForAnyName(t *testing.T) {
	for name, want := range map[string]string{
		"capsule":                "capsule",
		"Fähre v1.2":             "Fähre-v1.2",
		"../../etc/passwd":       "etc-passwd",
		`C:\rover`:               "C-rover",
		"-o":                     "o",
		"..":                     "topology",
		"NUL":                    "topology-NUL",
		strings.Repeat("é", 200): strings.Repeat("é", 60),
	} {
		if got := planFileName(name); got != want+".plan.json" {
			t.Errorf("%q gives %q, want %s.plan.json", name, got, want)
		}
	}
}
