// Package units reads and writes durations and bit rates as engineers type them.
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

var quantity = regexp.MustCompile(`^([-+]?)(\d+(?:[.,]\d*)?|[.,]\d+)[\s\x{a0}\x{202f}]*(\D*)$`)

// The two micro signs are U+00B5 and U+03BC; keyboards produce either.
var durationUnits = map[string]int64{
	"ns": 1, "us": 1e3, "µs": 1e3, "μs": 1e3, "ms": 1e6, "s": 1e9, "min": 60e9, "h": 3600e9,
}

// ParseDuration reads a time such as 500us or 0.5 ms. Only zero needs no unit.
func ParseDuration(text string) (time.Duration, error) {
	n, err := parse(text, "ms", "ns, us, ms, s, min or h", func(unit string) int64 {
		if unit == "Ms" { // would be megaseconds
			return 0
		}
		return durationUnits[strings.ToLower(unit)]
	})
	return time.Duration(n), err
}

var rateUnit = regexp.MustCompile(`^([kKMmGg]?)(?:bps|[bB]it/s|[bB]its/s|b/s|[bB]it)$`)

// ParseRate reads a bit rate such as 100Mbps or 1 Gbit/s, and gives bit/s.
func ParseRate(text string) (int64, error) {
	return parse(text, "Mbps", "bps, kbps, Mbps or Gbps", func(unit string) int64 {
		m := rateUnit.FindStringSubmatch(unit)
		if m == nil {
			return 0
		}
		return map[string]int64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[strings.ToLower(m[1])]
	})
}

func parse(text, usual, known string, scaleOf func(unit string) int64) (int64, error) {
	m := quantity.FindStringSubmatch(strings.TrimSpace(text))
	if m == nil || len(text) > 64 {
		return 0, fmt.Errorf("%q is not a number with a unit, such as 10%s", text, usual)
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
		return 0, fmt.Errorf("%q has no unit; write, for example, %s%s", text, number, usual)
	case scaleOf(unit) == 0:
		return 0, fmt.Errorf("%q has the unknown unit %q; use %s", text, unit, known)
	}
	value.Mul(value, big.NewRat(scaleOf(unit), 1))
	if !value.IsInt() {
		return 0, fmt.Errorf("%q is finer than the smallest unit; use whole %s", text, strings.SplitN(known, ",", 2)[0])
	}
	if !value.Num().IsInt64() {
		return 0, fmt.Errorf("%q is too large", text)
	}
	return value.Num().Int64(), nil
}

// Duration writes d exactly, in a form that ParseDuration reads: 1.5ms, 500us.
func Duration(d time.Duration) string {
	if d == 0 {
		return "0ms"
	}
	return exact(int64(d), "ns", "us", "ms", "s")
}

// Rate writes bit/s exactly, in a form that ParseRate reads: 100Mbps.
func Rate(bitsPerSecond int64) string {
	return exact(bitsPerSecond, "bps", "kbps", "Mbps", "Gbps")
}

// exact writes n in the largest unit that it reaches. Each unit is 1,000 times
// the one before.
func exact(n int64, names ...string) string {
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

// Millis writes d in milliseconds to the microsecond, for columns of figures.
func Millis(d time.Duration) string {
	return strconv.FormatFloat(float64(d)/1e6, 'f', 3, 64) + " ms"
}

// RoundUp gives the next whole microsecond, so that a bound still holds as Millis shows it.
func RoundUp(d time.Duration) time.Duration {
	return (d + time.Microsecond - 1).Truncate(time.Microsecond)
}
