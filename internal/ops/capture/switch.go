package capture

import (
	"strconv"
	"time"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/sys/switchtap"
	"github.com/xtplan/xtplan/internal/sys/tai"
)

type switchSource struct {
	switchtap.Tap
	name string
}

// Switch watches what comes in at a switch's ports, which it names as fwd@A:1.
func Switch(s *dataplane.Switch, bufferBytes int) (Source, error) {
	tap, err := switchtap.Open(s, bufferBytes)
	if err != nil {
		return nil, err
	}
	return switchSource{tap, s.Name()}, nil
}

func (s switchSource) Name() string { return s.name }

func (s switchSource) Drain(show func(Packet)) error {
	offset := tai.Clock{}.Offset()
	return s.Tap.Drain(func(f switchtap.Frame) {
		show(Packet{
			Time: time.Unix(0, int64(f.TAI-offset)), Interface: s.name + ":" + strconv.Itoa(f.Port),
			Verdict: f.Verdict, Length: f.Length, Data: f.Data,
		})
	})
}
