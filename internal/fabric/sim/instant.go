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

const picosPerSecond = picosPerNano * uint64(time.Second)

// lineRate is a cable's rate.
type lineRate struct {
	bitsPerSecond uint64
	picosPerBit   uint64 // 0 unless it is a whole number, as it is for the usual rates; it saves a division
}

func newLineRate(bitsPerSecond int64) lineRate {
	r := lineRate{bitsPerSecond: uint64(bitsPerSecond)}
	if picosPerSecond%r.bitsPerSecond == 0 {
		r.picosPerBit = picosPerSecond / r.bitsPerSecond
	}
	return r
}

// afterFrame returns when a frame of that length in memory has left, if it starts at t.
func (t instant) afterFrame(length int, rate lineRate) instant {
	bits := uint64(length+afdx.Checksum+afdx.WireExtra) * 8
	picos := bits * rate.picosPerBit
	if picos == 0 {
		picos = bits * picosPerSecond / rate.bitsPerSecond
	}
	picos += uint64(t.picos)
	return instant{t.nanos + time.Duration(picos/picosPerNano), uint32(picos % picosPerNano)}
}
