package html

import (
	"encoding/base64"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestTableDistinguishesNumbersFromNumericNames(t *testing.T) {
	table := newTable("", "task", "bound_ns", "mass_kg", "problem")
	table.add("1e3", 1500*time.Microsecond, "13.94", "")
	table.add("010", "", "2", "")
	want := [][]cell{
		{{Text: "1e3"}, {"1.500", true, "1500000"}, {"13.9", true, "13.94"}},
		{{Text: "010"}, {Numeric: true}, {"2.0", true, "2"}},
	}
	if got := table.Rows(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestCSVHasTheRowsThatThePageLeavesOut(t *testing.T) {
	table := newTable("", "node")
	for range maxRows + 1 {
		table.add("=1+1")
	}
	link, _ := table.CSV()
	_, encoded, _ := strings.Cut(string(link), ",")
	file, err := base64.StdEncoding.DecodeString(encoded)
	if want := "node\n" + strings.Repeat("'=1+1\n", maxRows+1); err != nil || string(file) != want {
		t.Errorf("the file starts %.20q and has %d bytes, want %d; %v", file, len(file), len(want), err)
	}
	if len(table.Rows()) != maxRows || !strings.Contains(table.RowCountNote(), "all 2001") {
		t.Errorf("the page has %d rows, and says %q", len(table.Rows()), table.RowCountNote())
	}
}
