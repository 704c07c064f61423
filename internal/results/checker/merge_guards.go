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

// readGuards reads the records of guards on hosts. Those outlive runs, and have no start.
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
				m.tables = append(m.tables, e)
			}
		}
	}
	return nil
}

// addTables leaves out those from before and after the run, of whose votes it has no record.
func (m *merger) addTables(end time.Duration) {
	for i, e := range m.tables {
		if m.run.Start <= e.At && e.At <= end {
			m.checker.Add(&m.tables[i])
		}
	}
}

// dropUnrecorded calls no switch behind whose guard's record is not there to show otherwise.
func (m *merger) dropUnrecorded(r *Management) {
	if r != nil && m.run.Fabric == record.Hosts {
		r.Behind = slices.DeleteFunc(r.Behind, func(sw string) bool { return m.source[servicespec.Guard(sw)] == "" })
	}
}

// onlyAsks reports whether a node is a requester and nothing else. It need run no agent.
func (m *merger) onlyAsks(node string) bool {
	var topo struct {
		Managers struct{ Nodes, Requesters []string }
	}
	_ = json.Unmarshal(m.run.Topology, &topo) // without one, every node needs a record
	rest := *m.run
	rest.Services = slices.DeleteFunc(slices.Clone(rest.Services), func(s record.Service) bool {
		return s.Name == servicespec.Management
	})
	return slices.Contains(topo.Managers.Requesters, node) && !slices.Contains(topo.Managers.Nodes, node) &&
		!slices.Contains(rest.Nodes(), node)
}
