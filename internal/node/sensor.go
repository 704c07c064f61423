package node

import "github.com/xtplan/xtplan/internal/record"

// inputRound is the one in which sensors send.
const inputRound = 0

func playSensor(t *task, index int) error {
	sensor, err := t.app.Sensor(t.sizes, index)
	if err != nil {
		return err
	}
	channels := t.channels(inputRound)
	value := make([]byte, t.sizes.SensorBytes)
	t.play(step{t.Rounds[inputRound].Send.From, func(cycle int64) {
		sensor.Read(cycle, value)
		t.post(inputRound, cycle, channels, value)
		t.record(record.Event{Kind: record.Sensed, Cycle: cycle, Input: record.Sum(value), Rank: t.rankOf(value)})
	}})
	return nil
}
