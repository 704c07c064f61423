package checker

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
)

// readGuards reads the records of guards on real hosts. A guard outlives a run, so its record has no start time.
func (m *merger) readGuards() error {
	for _, s := range m.guards {
		if s.Run.Plan != m.run.Plan || len(s.Run.Services) != len(m.run.Services) {
			return fmt.Errorf("%s and %s were made under different plans; report on one run at a time",
				m.streams[0].path, s.path)
		}
		for {
			var e record.Event
			if err := s.Next(&e); errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return err
			}
			if e.Kind == record.Served {
				m.guardEvents = append(m.guardEvents, e)
			}
		}
	}
	return nil
}

// addGuardEvents passes the guards' events to the checker. It leaves out tables that were
// installed before or after the run, because the votes for those are not recorded.
func (m *merger) addGuardEvents(end time.Duration) {
	for i, e := range m.guardEvents {
		if m.run.Start <= e.At && e.At <= end {
			m.checker.Add(&m.guardEvents[i])
		}
	}
}

// reportUnrecordedGuards names the guards that have no record. The state of their switches is unknown,
// so those are not listed as behind.
func (m *merger) reportUnrecordedGuards(r *Report) {
	if r.Management == nil || m.run.Fabric != record.Hosts {
		return
	}
	unrecorded := func(guard string) bool { return m.pathByNode[guard] == "" }
	r.Management.Behind = slices.DeleteFunc(r.Management.Behind, func(sw string) bool {
		return unrecorded(servicespec.GuardName(sw))
	})
	missing := slices.DeleteFunc(slices.Clone(m.run.Guards), func(guard string) bool { return !unrecorded(guard) })
	if len(missing) > 0 {
		r.noteUnchecked("managers: the tables installed by guards without a record: %s", abbreviate(missing))
	}
}

// isOnlyRequester reports whether a node is a requester and has no other role. Such a node needs no agent.
func (m *merger) isOnlyRequester(node string) bool {
	var topo struct {
		Managers struct{ Nodes, Requesters []string }
	}
	_ = json.Unmarshal(m.run.Topology, &topo) // without a topology, every node needs a record
	rest := *m.run
	rest.Services = slices.DeleteFunc(slices.Clone(rest.Services), func(s record.Service) bool {
		return s.Name == servicespec.Management
	})
	return slices.Contains(topo.Managers.Requesters, node) && !slices.Contains(topo.Managers.Nodes, node) &&
		!slices.Contains(rest.Nodes(), node)
}
