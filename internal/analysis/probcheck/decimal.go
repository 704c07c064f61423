package probcheck

import (
	"math"
	"strconv"
	"strings"
)

// Decimal formats the bounds with at most that many digits, up to 15, rounded outward.
func (b Bounds) Decimal(digits int) (low, high string) {
	return formatOutward(b.Low, digits, -1), formatOutward(b.High, digits, +1)
}

func formatOutward(x float64, digits int, direction float64) string {
	text := strconv.FormatFloat(x, 'e', digits-1, 64)
	near, _ := strconv.ParseFloat(text, 64)
	if direction*(x-near) > 0 {
		_, power, _ := strings.Cut(strconv.FormatFloat(x, 'e', -1, 64), "e")
		exponent, _ := strconv.Atoi(power)
		near += direction * math.Pow10(exponent-digits+1)
	}
	return strconv.FormatFloat(near, 'g', digits, 64)
}
