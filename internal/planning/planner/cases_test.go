//go:build cases

package planner_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
)

func readCase(t *testing.T, name string) []byte {
	t.Helper()
	folder := os.Getenv("XTPLAN_CASES")
	if folder == "" {
		t.Fatal("set XTPLAN_CASES to the folder that holds placement/")
	}
	data, err := os.ReadFile(filepath.Join(folder, "placement", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestCasesGiveTheirExpectedPlacements(t *testing.T) {
	rows, err := csv.NewReader(bytes.NewReader(readCase(t, "expected.csv"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		t.Run(row[0], func(t *testing.T) {
			p := route(t, parse(t, string(readCase(t, row[0]))), planner.Options{})
			f := figuresOf(p)
			got := []string{fmt.Sprint(f.worst), fmt.Sprint(f.sum), fmt.Sprint(f.positions)}
			want := row[1:4]
			known := len(slices.DeleteFunc(slices.Clone(want), func(cell string) bool { return cell == "" }))
			if !slices.Equal(got[:known], want[:known]) || !p.Optimal {
				t.Errorf("worst, sum and positions are %v (optimal: %v), want %v", got, p.Optimal, want)
			}
		})
	}
}
