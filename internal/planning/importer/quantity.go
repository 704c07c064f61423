package importer

import (
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// A measure says how to read one kind of figure. Its range is a topology's, so
// that a figure outside it is refused with its line in the original.
type measure struct {
	least, most int64
	roundUp     bool // whichever way can only lengthen a bound, or shorten a deadline
	unit        func(name string) int64
	show        func(int64) string
}

var (
	aPeriod   = timeMeasure(time.Microsecond, time.Hour, false)
	aDeadline = timeMeasure(0, time.Hour, false)
	aJitter   = timeMeasure(0, time.Hour, true)
	aLatency  = timeMeasure(0, time.Second, true)
	aRate     = measure{least: 1e3, most: 1e12, show: units.Rate, unit: func(name string) int64 {
		scale, _ := units.ParseRate("1" + name) // 0 for no such unit
		return scale
	}}
	aSize     = sizeMeasure(1 << 20)
	aOverhead = sizeMeasure(1000)
)

func timeMeasure(least, most time.Duration, roundUp bool) measure {
	unit := func(name string) int64 {
		scale, _ := units.ParseDuration("1" + name) // 0 for no such unit
		return int64(scale)
	}
	return measure{int64(least), int64(most), roundUp, unit, func(ns int64) string {
		return units.Duration(time.Duration(ns))
	}}
}

func sizeMeasure(most int64) measure {
	scales := map[string]int64{"B": 1, "byte": 1, "bytes": 1, "kB": 1000, "KiB": 1024}
	unit := func(name string) int64 { return scales[name] }
	return measure{0, most, true, unit, func(n int64) string { return strconv.FormatInt(n, 10) + " bytes" }}
}

var figure = regexp.MustCompile(`^([-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,3})?)\s*([\pL/]*)$`)

// read takes a figure as programs write them, with an exponent or with no unit,
// in which case it has the usual one.
func (m measure) read(text, usual string) (n int64, exact bool, err error) {
	match := figure.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return 0, false, fmt.Errorf("%.40q is not a number; write decimals with a point, and no thousands separator",
			text)
	}
	if match[2] != "" {
		usual = match[2]
	}
	scale := m.unit(usual)
	value, ok := new(big.Rat).SetString(match[1])
	if !ok || scale == 0 {
		return 0, false, fmt.Errorf("%.40q has no unit that is known here; write, for example, %s",
			text, m.show(m.most))
	}
	value.Mul(value, big.NewRat(scale, 1))
	if value.Cmp(big.NewRat(m.least, 1)) < 0 || value.Cmp(big.NewRat(m.most, 1)) > 0 {
		return 0, false, fmt.Errorf("%s %s is out of range; it must be from %s to %s",
			match[1], usual, m.show(m.least), m.show(m.most))
	}
	n = new(big.Int).Quo(value.Num(), value.Denom()).Int64()
	if !value.IsInt() && (m.roundUp || n == 0) { // a deadline of 0 would be none
		n++
	}
	return n, value.IsInt(), nil
}

// figure reads text, which the file calls key. It gives 0 for no text.
func (n *network) figure(at place, key, text string, m measure, usual string) int64 {
	if text == "" {
		return 0
	}
	value, exact, err := m.read(text, usual)
	if err != nil {
		at.fail("%s: %v", key, err)
	} else if !exact {
		n.note("figures rounded to the safe side, to whole ns, bit/s or bytes", shown(key))
	}
	return value
}
