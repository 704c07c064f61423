package probcheck

// Tolerance is the relative error allowed in a model's probabilities: 128 roundings.
const Tolerance = 0x1p-46

const (
	// A factor of 1±roundingMargin covers the rounding of one operation and of the multiplication by it.
	roundingMargin = 0x1p-51
	// Below minMass, floats begin to lose digits. A smaller probability is bounded by 0 and minMass.
	minMass = 1e-300
)

func (b Bounds) times(chance float64) Bounds {
	b = Bounds{b.Low * chance * (1 - Tolerance - roundingMargin), b.High * chance * (1 + Tolerance + roundingMargin)}
	if b.Low < minMass {
		return Bounds{0, max(b.High, minMass)}
	}
	return b
}

func (b Bounds) plus(c Bounds) Bounds {
	return Bounds{(b.Low + c.Low) * (1 - roundingMargin), (b.High + c.High) * (1 + roundingMargin)}
}

// compensatedSum is a sum of positive terms by Neumaier's method. For n terms and the unit
// roundoff u, its relative error is under 2u + n²u².
type compensatedSum struct{ sum, compensation, terms float64 }

func (t *compensatedSum) add(x float64) {
	sum := t.sum + x
	t.compensation += max(t.sum, x) - sum + min(t.sum, x)
	t.sum = sum
	t.terms++
}

func (t *compensatedSum) relativeError() float64 {
	return 2*roundingMargin + t.terms*t.terms*roundingMargin*roundingMargin
}
func (t *compensatedSum) low() float64  { return (t.sum + t.compensation) * (1 - t.relativeError()) }
func (t *compensatedSum) high() float64 { return (t.sum + t.compensation) * (1 + t.relativeError()) }
