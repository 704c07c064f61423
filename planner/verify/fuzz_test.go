package verify_test

import (
	"bytes"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

// FuzzPlan checks that every plan that plan.Parse accepts gets a verdict.
func FuzzPlan(f *testing.F) {
	var seed bytes.Buffer
	if err := route(f, line).Write(&seed); err != nil {
		f.Fatal(err)
	}
	testenv.Seed(f, uint(3000), byte('2'), uint(9000), byte('1'))
	f.Fuzz(func(t *testing.T, i uint, a byte, j uint, b byte) {
		data := bytes.Clone(seed.Bytes())
		data[i%uint(len(data))], data[j%uint(len(data))] = a, b
		p, err := plan.Parse("fuzz", data)
		if err != nil {
			return
		}
		if got := verify.Plan(p); len(got.Failures) > 0 && got.Failures[0].Check == verify.Shape {
			t.Errorf("Parse accepted a plan that Check refuses: %v", got.Err())
		}
	})
}
