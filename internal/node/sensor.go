package node

import (
	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/results/record"
)

// inputRound is the one in which sensors send.
const inputRound = 0

func playSensor(t *task, index int) error {
	sensor, err := watchdog.NewSensor(t.app, t.sizes, index, t.limits(0))
	if err != nil {
		return err
	}
	t.own(sensor)
	channels := t.channels(inputRound)
	t.play(step{t.Rounds[inputRound].Send.From, func(cycle int64) {
		value, err := sensor.Read(cycle)
		if err != nil {
			t.complain("read", cycle, err)
			t.record(record.NewWaited(cycle, causeOf(err)))
			return
		}
		t.post(inputRound, cycle, channels, value)
		t.record(record.NewSensed(cycle, value, t.rankOf(value)))
	}})
	return nil
}
