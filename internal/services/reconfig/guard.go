package reconfig

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
)

// NewGuard builds the runner of a switch's guard, for the cycles between from and
// until. Each table that the guard installs is recorded through host.
func NewGuard(cfg guard.Config, host node.Host, from, until time.Duration) (node.Runner, error) {
	management := &servicespec.Services(cfg.Plan.Topology)[0]
	sw := cfg.Plan.Switches[cfg.Switch].Name
	install := cfg.Install
	cfg.Install = func(t guard.Table, digest codec.Digest) error {
		err := install(t, digest)
		if err == nil {
			e := record.NewServed(0, host.Now(), record.TableInstalled(tableVersion(sw, t.Version, digest)))
			e.Node = servicespec.GuardName(sw)
			host.Record(&e)
		}
		return err
	}
	g, err := guard.New(cfg, management)
	if err != nil {
		return nil, err
	}
	// The guard reports in mid-cycle, so that the managers see the effect of their last
	// ballots before they send the next.
	return service.New(service.Config{
		Plan: cfg.Plan, Service: management, Name: servicespec.GuardName(sw), Host: host, Machine: g,
		From: from, Until: until, Phase: cfg.Plan.Services[0].Period / 2,
	}), nil
}
