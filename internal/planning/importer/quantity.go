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

// A quantitySpec says how to parse one kind of quantity. Its range equals the topology's
// own, so that a value out of range is reported at its line in the imported file.
type quantitySpec struct {
	minValue, maxValue int64
	// chosen so that rounding can only lengthen a bound or shorten a deadline
	roundUp bool
	unit    func(name string) int64 // returns a unit's scale, or 0 if the unit is unknown
	format  func(int64) string
}

var (
	periodSpec   = durationSpec(time.Microsecond, time.Hour, false)
	deadlineSpec = durationSpec(0, time.Hour, false)
	jitterSpec   = durationSpec(0, time.Hour, true)
	latencySpec  = durationSpec(0, time.Second, true)
	rateSpec     = quantitySpec{minValue: 1e3, maxValue: 1e12, format: units.Rate, unit: func(name string) int64 {
		scale, _ := units.ParseRate("1" + name) // 0 for no such unit
		return scale
	}}
	sizeSpec     = byteCountSpec(1 << 20)
	overheadSpec = byteCountSpec(1000)
)

func durationSpec(minValue, maxValue time.Duration, roundUp bool) quantitySpec {
	unit := func(name string) int64 {
		scale, _ := units.ParseDuration("1" + name) // 0 for no such unit
		return int64(scale)
	}
	format := func(ns int64) string { return units.Duration(time.Duration(ns)) }
	return quantitySpec{int64(minValue), int64(maxValue), roundUp, unit, format}
}

func byteCountSpec(maxValue int64) quantitySpec {
	scales := map[string]int64{"B": 1, "byte": 1, "bytes": 1, "kB": 1000, "KiB": 1024}
	unit := func(name string) int64 { return scales[name] }
	return quantitySpec{0, maxValue, true, unit, func(n int64) string { return strconv.FormatInt(n, 10) + " bytes" }}
}

var quantityPattern = regexp.MustCompile(
	`^([-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,3})?)\s*([\pL/]*)$`)

// parse parses a number with an optional exponent and an optional unit. Without a unit,
// defaultUnit applies. The result exact is false if the value had to be rounded.
func (m quantitySpec) parse(text, defaultUnit string) (n int64, exact bool, err error) {
	match := quantityPattern.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return 0, false, fmt.Errorf("%.40q is not a number; write decimals with a point, and no thousands separator",
			text)
	}
	if match[2] != "" {
		defaultUnit = match[2]
	}
	scale := m.unit(defaultUnit)
	value, ok := new(big.Rat).SetString(match[1])
	if !ok || scale == 0 {
		return 0, false, fmt.Errorf("%.40q has no unit that is known here; write, for example, %s",
			text, m.format(m.maxValue))
	}
	value.Mul(value, big.NewRat(scale, 1))
	if value.Cmp(big.NewRat(m.minValue, 1)) < 0 || value.Cmp(big.NewRat(m.maxValue, 1)) > 0 {
		return 0, false, fmt.Errorf("%s %s is out of range; it must be from %s to %s",
			match[1], defaultUnit, m.format(m.minValue), m.format(m.maxValue))
	}
	n = new(big.Int).Quo(value.Num(), value.Denom()).Int64()
	if !value.IsInt() && (m.roundUp || n == 0) { // never round down to 0, which would mean no deadline
		n++
	}
	return n, value.IsInt(), nil
}

// parseQuantity parses the value of the attribute or column named key, and records
// any error or rounding. It returns 0 for empty text.
func (n *network) parseQuantity(at location, key, text string, m quantitySpec, defaultUnit string) int64 {
	if text == "" {
		return 0
	}
	value, exact, err := m.parse(text, defaultUnit)
	if err != nil {
		at.errorf("%s: %v", key, err)
	} else if !exact {
		n.note("figures rounded to the safe side, to whole ns, bit/s or bytes", printable(key))
	}
	return value
}
