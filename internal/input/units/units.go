// Package units parses and formats durations and bit rates with their units, such as 500us and 100Mbps.
package units

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var quantityPattern = regexp.MustCompile(`^([-+]?)(\d+(?:[.,]\d*)?|[.,]\d+)[\s\x{a0}\x{202f}]*(\D*)$`)

// The two micro signs are U+00B5 and U+03BC; keyboards produce either.
var durationUnits = map[string]int64{
	"ns": 1, "us": 1e3, "µs": 1e3, "μs": 1e3, "ms": 1e6, "s": 1e9, "min": 60e9, "h": 3600e9,
}

// ParseDuration parses a duration such as 500us or 0.5 ms. Every value except zero needs a unit.
func ParseDuration(text string) (time.Duration, error) {
	n, err := parse(text, "ms", "ns, us, ms, s, min or h", func(unit string) int64 {
		if unit == "Ms" { // rejected, because it means megaseconds and not milliseconds
			return 0
		}
		return durationUnits[strings.ToLower(unit)]
	})
	return time.Duration(n), err
}

var rateUnitPattern = regexp.MustCompile(`^([kKMmGg]?)(?:bps|[bB]it/s|[bB]its/s|b/s|[bB]it)$`)

// ParseRate parses a bit rate such as 100Mbps or 1 Gbit/s, and returns it in bit/s.
func ParseRate(text string) (int64, error) {
	return parse(text, "Mbps", "bps, kbps, Mbps or Gbps", func(unit string) int64 {
		m := rateUnitPattern.FindStringSubmatch(unit)
		if m == nil {
			return 0
		}
		return map[string]int64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[strings.ToLower(m[1])]
	})
}

// parse returns text as a whole number of the smallest unit. The function scaleOf returns 0 for an unknown
// unit. Error messages quote exampleUnit and knownUnits, which must start with the smallest unit.
func parse(text, exampleUnit, knownUnits string, scaleOf func(unit string) int64) (int64, error) {
	m := quantityPattern.FindStringSubmatch(strings.TrimSpace(text))
	if m == nil || len(text) > 64 {
		return 0, fmt.Errorf("%q is not a number with a unit, such as 10%s", text, exampleUnit)
	}
	sign, number, unit := m[1], m[2], m[3]
	if strings.Contains(number, ",") {
		return 0, fmt.Errorf("%q has a comma; write decimals with a point, and no thousands separator", text)
	}
	value, ok := new(big.Rat).SetString(number)
	switch {
	case !ok:
		return 0, errors.New("unreadable number " + number)
	case unit == "" && value.Sign() == 0:
		return 0, nil
	case sign == "-":
		return 0, fmt.Errorf("%q is negative", text)
	case unit == "":
		return 0, fmt.Errorf("%q has no unit; write, for example, %s%s", text, number, exampleUnit)
	case scaleOf(unit) == 0:
		return 0, fmt.Errorf("%q has the unknown unit %q; use %s", text, unit, knownUnits)
	}
	value.Mul(value, big.NewRat(scaleOf(unit), 1))
	if !value.IsInt() {
		smallest, _, _ := strings.Cut(knownUnits, ",")
		return 0, fmt.Errorf("%q is finer than the smallest unit; use whole %s", text, smallest)
	}
	if !value.Num().IsInt64() {
		return 0, fmt.Errorf("%q is too large", text)
	}
	return value.Num().Int64(), nil
}

// Duration formats d without rounding, in a form that ParseDuration accepts: 1.5ms, 500us.
func Duration(d time.Duration) string {
	if d == 0 {
		return "0ms"
	}
	return formatExact(int64(d), "ns", "us", "ms", "s")
}

// Rate formats a bit rate without rounding, in a form that ParseRate accepts: 100Mbps.
func Rate(bitsPerSecond int64) string {
	return formatExact(bitsPerSecond, "bps", "kbps", "Mbps", "Gbps")
}

// formatExact formats n in the largest unit in which it is at least 1. Each unit in
// names is 1,000 times the one before.
func formatExact(n int64, names ...string) string {
	step, scale := 0, int64(1)
	for step+1 < len(names) && n/(scale*1000) != 0 {
		step, scale = step+1, scale*1000
	}
	text := big.NewRat(n, scale).FloatString(3 * step)
	if step > 0 {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return text + names[step]
}

// Millis formats d in milliseconds with three decimals, for table columns.
func Millis(d time.Duration) string {
	return strconv.FormatFloat(float64(d)/1e6, 'f', 3, 64) + " ms"
}

// RoundUp rounds d up to a whole microsecond, so that an upper bound is still valid when Millis prints it.
func RoundUp(d time.Duration) time.Duration {
	return (d + time.Microsecond - 1).Truncate(time.Microsecond)
}

// RoundDown rounds d down to a whole microsecond, so that Millis overstates no margin or lower bound.
func RoundDown(d time.Duration) time.Duration {
	if d < 0 {
		return -RoundUp(-d)
	}
	return d.Truncate(time.Microsecond)
}
