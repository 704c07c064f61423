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

// Switch captures the frames that arrive at a switch's ports. It names each port like fwd@A:1.
func Switch(s *dataplane.Switch, bufferBytes int) (Source, error) {
	tap, err := switchtap.Open(s, bufferBytes)
	if err != nil {
		return nil, err
	}
	return switchSource{tap, s.Name()}, nil
}

func (s switchSource) Name() string { return s.name }

func (s switchSource) Drain(handle func(Packet)) error {
	offset := tai.Clock{}.Offset()
	return s.Tap.Drain(func(f switchtap.Frame) {
		handle(Packet{
			Time: time.Unix(0, int64(f.TAI-offset)), Interface: s.name + ":" + strconv.Itoa(f.Port),
			Verdict: f.Verdict, Length: f.Length, Data: f.Data,
		})
	})
}
