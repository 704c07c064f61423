package main

import (
	"fmt"
	"time"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// timeReplace times a direct replacement of one switch's table, without any vote or verification.
func (b *bench) timeReplace() (took []time.Duration, err error) {
	topo, err := topology.Parse("ring.yaml", b.ring(contenders[1], crossLinks[0]))
	if err != nil {
		return nil, err
	}
	p, err := planner.Route(b.ctx, topo, planner.Options{})
	if err != nil {
		return nil, err
	}
	space, err := netns.New()
	if err != nil {
		return nil, err
	}
	defer space.Close() //nolint:errcheck // the kernel removes what is in it
	sw, err := loadAlone(space, p.Switches[0])
	if err != nil {
		return nil, err
	}
	defer sw.Close() //nolint:errcheck // as above
	for round := range 4 * b.rounds {
		began := time.Now()
		if _, err := sw.Replace(p.Switches[0].Rules[round%2:]); err != nil {
			return nil, err
		}
		took = append(took, time.Since(began))
	}
	return took, nil
}

// loadAlone loads a switch whose ports have nothing at their far ends.
func loadAlone(space *netns.Namespace, planned plan.Switch) (sw *dataplane.Switch, err error) {
	cfg := dataplane.Config{Interfaces: map[int]string{}, Mode: dataplane.XDP}
	for _, port := range planned.Ports {
		cfg.Interfaces[port.Port] = fmt.Sprint("port", port.Port)
		if err := netns.Cable(space, cfg.Interfaces[port.Port], space, fmt.Sprint("far", port.Port)); err != nil {
			return nil, err
		}
	}
	err = space.Do(func() (err error) {
		sw, err = dataplane.Load(planned, cfg)
		return err
	})
	return sw, err
}
