package linkload

import (
	"fmt"
	"math"

	"github.com/xtplan/xtplan/internal/input/units"
)

// rounding keeps a cable that is exactly full from counting as overloaded.
const rounding = 1e-9

// Overloaded reports whether a cable cannot carry a load, given in percent.
func Overloaded(percent float64) bool { return percent > 100+rounding }

// Overload returns the message that reports an overloaded cable.
func Overload(from, to string, percent float64, rate int64) string {
	return fmt.Sprintf("the cable from %s to %s is overloaded: %.1f%% of %s; raise its rate, or send less over it",
		from, to, math.Ceil(10*(percent-rounding))/10, units.Rate(rate))
}
