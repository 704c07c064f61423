package subprocess

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/replica"
)

// These bits of a reply to hello ask for the optional requests. A program that sets none never gets one.
const (
	optionRank = 1 << iota
	optionScreen
	optionFuse
	optionMedian // xtplan fuses, by the median of each field
	allOptions   = 1<<iota - 1
)

// options is what a program declares in its reply to hello.
type options struct {
	bits   byte
	fields replica.Fields
}

// parseOptions reads what follows the usual body of a reply to hello.
func parseOptions(text []byte) (options, error) {
	if len(text) == 0 {
		return options{}, nil
	}
	o := options{text[0], replica.Fields(text[1:])}
	switch {
	case o.bits&^allOptions != 0:
		return o, fmt.Errorf("the reply has the options %d, and this xtplan knows only 1, 2, 4 and 8", o.bits)
	case o.has(optionFuse) && o.has(optionMedian):
		return o, errors.New("the reply asks both for fuse requests (4) and for the median (8); choose one")
	case o.has(optionMedian) && o.fields == "":
		return o, errors.New("the reply asks for the median (8), which needs the layout of the fields after it")
	}
	return o, nil
}

func (o options) has(bit byte) bool { return o.bits&bit != 0 }

// Options implements watchdog.Negotiator.
func (p *program) Options() watchdog.Options {
	o := watchdog.Options{Fields: p.options.fields}
	if p.options.has(optionRank) {
		o.Rank = p.rank
	}
	return o
}

// Options implements watchdog.Negotiator.
func (c *controller) Options() watchdog.Options {
	o := c.program.Options()
	if c.options.has(optionScreen) {
		o.Screen = c.screen
	}
	if c.options.has(optionFuse) {
		o.Fuse = c.fuse
	}
	if c.options.has(optionMedian) {
		o.Fuse = o.Fields.Median
	}
	return o
}

func (p *program) rank(value []byte) (float64, error) {
	body, err := p.call(ranking, 0, 8, value)
	if err != nil {
		return 0, err
	}
	return math.Float64frombits(binary.BigEndian.Uint64(body)), nil
}

func (c *controller) screen(value []byte) (bool, error) {
	body, err := c.call(screening, 0, 1, c.state, value)
	if err != nil {
		return false, err
	}
	return parseFlag(body[0])
}

func (c *controller) fuse(values [][]byte, input []byte) (bool, error) {
	body, err := c.call(fusion, 0, 1+len(input), c.state, c.pack(values))
	if err != nil {
		return false, err
	}
	copy(input, body[1:])
	return parseFlag(body[0])
}

func parseFlag(b byte) (bool, error) {
	if b > 1 {
		return false, fmt.Errorf("the reply's body starts with %d; use 0 or 1", b)
	}
	return b == 1, nil
}
