package probcheck

// Tolerance is the relative error allowed to a model's chances: 128 roundings.
const Tolerance = 0x1p-46

const (
	// A factor of 1±nudge outweighs the rounding of one operation and its own.
	nudge = 0x1p-51
	// Below tiny, floats begin to lose digits. A mass there is bounded by 0 and tiny.
	tiny = 1e-300
)

func (b Bounds) times(chance float64) Bounds {
	b = Bounds{b.Low * chance * (1 - Tolerance - nudge), b.High * chance * (1 + Tolerance + nudge)}
	if b.Low < tiny {
		return Bounds{0, max(b.High, tiny)}
	}
	return b
}

func (b Bounds) plus(c Bounds) Bounds {
	return Bounds{(b.Low + c.Low) * (1 - nudge), (b.High + c.High) * (1 + nudge)}
}

// total is a sum of positive terms by Neumaier's method. Its relative error is
// under two roundings and n² squared ones, for n terms.
type total struct{ sum, lost, terms float64 }

func (t *total) add(x float64) {
	sum := t.sum + x
	t.lost += max(t.sum, x) - sum + min(t.sum, x)
	t.sum = sum
	t.terms++
}

func (t *total) slack() float64 { return 2*nudge + t.terms*t.terms*nudge*nudge }
func (t *total) low() float64   { return (t.sum + t.lost) * (1 - t.slack()) }
func (t *total) high() float64  { return (t.sum + t.lost) * (1 + t.slack()) }
