package node

import (
	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/results/record"
)

// inputRound is the index of the round in which sensors send.
const inputRound = 0

// addSensorRole makes the node read a value in every cycle, and send it to the replicas.
func addSensorRole(t *task, index int) error {
	sensor, err := watchdog.NewSensor(t.app, t.appTask, index, t.callLimits(0))
	if err != nil {
		return err
	}
	t.closeWithNode(sensor)
	channels := t.sendChannels(inputRound)
	t.addRole(step{t.Rounds[inputRound].Send.From, func(cycle int64) {
		value, err := sensor.Read(cycle)
		if err != nil {
			t.warnOnce("read", cycle, err)
			t.record(record.NewWaited(cycle, causeOf(err)))
			return
		}
		t.post(inputRound, cycle, channels, value)
		rank, ranked := sensor.Rank()
		if !ranked {
			rank = t.rankOf(value)
		}
		t.recordFields(record.SensedField, cycle, sensor.Fields, value)
		t.record(record.NewSensed(cycle, value, record.Finite(rank)))
	}})
	return nil
}
