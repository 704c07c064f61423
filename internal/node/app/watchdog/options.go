package watchdog

import (
	"github.com/xtplan/xtplan/internal/node/app/fields"
	"github.com/xtplan/xtplan/replica"
)

// Options holds the optional calls that a part of an app offers. Each may be nil.
type Options struct {
	Fields replica.Fields
	Rank   func(value []byte) (float64, error)
	Screen func(value []byte) (bool, error)
	Fuse   func(values [][]byte, input []byte) (bool, error)
}

// Negotiator is implemented by a part whose options do not follow from its type, such as a separate program.
type Negotiator interface{ Options() Options }

// optionsOf returns a part's options, and the fields that they declare.
func optionsOf(app replica.App, task replica.Task, part any) (o Options, declared []fields.Field, err error) {
	defer Recover(&err)
	if negotiator, ok := part.(Negotiator); ok {
		o = negotiator.Options()
	}
	if vector, ok := app.(replica.Vector); ok {
		o.Fields = vector.Fields(task)
	}
	if screener, ok := part.(replica.Screener); ok {
		o.Screen = screener.Screen
	}
	if fuser, ok := part.(replica.Fuser); ok {
		o.Fuse = fuser.Fuse
	}
	declared, err = fields.Declared(string(o.Fields), task.SensorBytes)
	return o, declared, err
}
