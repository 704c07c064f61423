package verify_test

import (
	"strings"
	"testing"

	"github.com/xtplan/xtplan/planner/verify"
)

func TestUnsafeDroppingOfDuplicatesIsFound(t *testing.T) {
	source := strings.Replace(line, "network:", "network:\n  drop_duplicates: true", 1)
	e := route(t, source)
	if err := verify.Plan(e.Plan).Err(); err != nil {
		t.Fatal(err)
	}
	if once := e.rule("mid@B", "mid@A", "imu1").Once; once != 2 {
		t.Fatalf("the planned rule remembers %d frames, want 2", once)
	}
	for _, f := range []badEdit{
		{"stamps that may repeat", verify.Duplicates, "the same one", func(e editor) {
			e.rule("fwd@A", "imu1", "imu1").Unique = false
		}},
		{"at entry", verify.Duplicates, "chosen by imu1", func(e editor) {
			e.rule("fwd@A", "imu1", "imu1").Once = 2
		}},
		{"unique further in", verify.Duplicates, "polices and stamps", func(e editor) {
			e.rule("mid@A", "fwd@A", "imu1").Unique = true
		}},
		{"too short a memory", verify.Duplicates, "remembers 1 frames", func(e editor) {
			e.rule("mid@B", "mid@A", "imu1").Once = 1
		}},
		{"in a flow", verify.Duplicates, "only an agreement channel", func(e editor) {
			e.rule("mid@A", "aft@A", "camera").Once = 1
		}},
	} {
		f.mustBeFoundIn(t, source, false)
	}
}
