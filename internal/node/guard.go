package node

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
)

// NewGuard makes the Runner of a switch's guard, for the cycles from then until
// then. The host is told of each table that it installs.
func NewGuard(cfg guard.Config, host Host, from, until time.Duration) (Runner, error) {
	management, sw := &servicespec.Services(cfg.Plan.Topology)[0], cfg.Plan.Switches[cfg.Switch].Name
	install := cfg.Install
	cfg.Install = func(t guard.Table, digest codec.Digest) error {
		err := install(t, digest)
		if err == nil {
			host.Record(&record.Event{Node: servicespec.Guard(sw), Kind: record.Served, Cause: record.CauseInstalled, At: host.Now(),
				Peer: sw, Count: int64(t.Version), Output: record.Sum(digest[:])})
		}
		return err
	}
	g, err := guard.New(cfg, management)
	if err != nil {
		return nil, err
	}
	// It reports in mid-cycle, so that the managers' next ballots can follow on from their last.
	return service.New(service.Config{
		Plan: cfg.Plan, Service: management, Name: servicespec.Guard(sw), Host: host, Machine: g,
		From: from, Until: until, Phase: cfg.Plan.Services[0].Period / 2,
	}), nil
}
