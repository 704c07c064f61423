package sim

import (
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

const picosPerNano = 1000

// instant is a point in true time, to the picosecond. Frames take fractions of a nanosecond
// on fast cables, and rounding at each hop would add up along a route.
type instant struct {
	nanos time.Duration
	picos uint32 // below picosPerNano
}

func (t instant) before(u instant) bool {
	return t.nanos < u.nanos || t.nanos == u.nanos && t.picos < u.picos
}

func (t instant) plus(d time.Duration) instant { return instant{t.nanos + d, t.picos} }

func (t instant) roundedUp() time.Duration {
	return t.nanos + time.Duration((t.picos+picosPerNano-1)/picosPerNano)
}

// afterFrame returns when a frame of that length in memory has left, if it starts at t on a
// cable of rate bit/s.
func (t instant) afterFrame(length int, rate int64) instant {
	const picosPerSecond = picosPerNano * uint64(time.Second)
	bits := uint64(length+afdx.Checksum+afdx.WireExtra) * 8
	picos := uint64(t.picos) + bits*picosPerSecond/uint64(rate)
	return instant{t.nanos + time.Duration(picos/picosPerNano), uint32(picos % picosPerNano)}
}
