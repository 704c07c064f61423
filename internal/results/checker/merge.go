package checker

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/results/record"
)

// CheckFiles merges the records of one run and checks it. A folder stands for the
// .jsonl files in it. Every node needs a record, unless it is named as faulty.
// The files are merged as streams, so memory does not grow with the run.
func CheckFiles(paths, faulty []string) (*Report, error) {
	files, err := expandFolders(paths)
	if err != nil {
		return nil, err
	}
	m := merger{faulty: faulty, pathByNode: map[string]string{}, cyclesHeld: map[taskRole]int64{}}
	for _, path := range files {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close() //nolint:errcheck // the file is only read
		if err := m.addRecord(path, file); err != nil {
			return nil, err
		}
	}
	if err := m.checkNodes(); err != nil {
		return nil, err
	}
	if err := m.readGuards(); err != nil {
		return nil, err
	}
	if err := m.read(); err != nil {
		return nil, err
	}
	return m.finish(), nil
}

func expandFolders(paths []string) ([]string, error) {
	var files []string
	for _, path := range paths {
		entries, err := os.ReadDir(path)
		if err != nil {
			files = append(files, path) // it is a file, or opening it will report the error
			continue
		}
		before := len(files)
		for _, entry := range entries {
			if strings.HasSuffix(entry.Name(), ".jsonl") {
				files = append(files, filepath.Join(path, entry.Name()))
			}
		}
		if len(files) == before {
			return nil, fmt.Errorf("%s holds no .jsonl record", path)
		}
	}
	return files, nil
}

const (
	// maxStopSpread is how far apart in time agents may stop and still count as stopped together.
	// It is also how far out of order the events of a record may be.
	maxStopSpread = time.Minute
	// maxGapCycles limits the number of consecutive cycles of which no node has a record.
	maxGapCycles = 10_000_000
)

// merger feeds the events of several records to a Checker, roughly in time order.
type merger struct {
	faulty      []string
	run         *record.Run
	checker     *Checker
	pathByNode  map[string]string // by node: the path of its record
	streams     []*stream
	guards      []*stream
	guardEvents []record.Event     // the events in the guards' records
	reached     time.Duration      // the end of the last cycle that has an event
	cyclesHeld  map[taskRole]int64 // one more than the last cycle of which each node gave an account
}

// stream is an open record and its next event.
type stream struct {
	*record.Reader
	path  string
	event record.Event
	at    time.Duration // the start of the latest cycle so far; Forever after the last event
}

// addRecord reads a record's header, and checks that it belongs to the same run as the others.
func (m *merger) addRecord(path string, file io.Reader) error {
	r, err := record.NewReader(path, file)
	if err != nil {
		return err
	}
	if len(r.Nodes) == 1 && servicespec.IsGuard(r.Nodes[0]) && r.Run.Start == 0 {
		m.guards = append(m.guards, &stream{Reader: r, path: path})
		return m.registerNodes(path, r.Nodes)
	}
	m.streams = append(m.streams, &stream{Reader: r, path: path})
	if m.run == nil {
		m.run, m.checker = &r.Run, New(&r.Run, m.faulty)
	}
	first := m.streams[0].path
	sameShape := slices.EqualFunc(r.Run.Tasks, m.run.Tasks, func(a, b record.Task) bool {
		return len(a.Rounds) == len(b.Rounds)
	})
	switch {
	case r.Run.Plan != m.run.Plan || !sameShape:
		return fmt.Errorf("%s and %s were made under different plans; report on one run at a time", first, path)
	case len(r.Run.Flows) != len(m.run.Flows):
		return fmt.Errorf("of %s and %s, only one carried the flows; give --flows to all agents of a run, or to none",
			first, path)
	case r.Run.Start != m.run.Start:
		return fmt.Errorf("%s and %s have start times %v apart; give all agents of a run the same --start",
			first, path, (r.Run.Start - m.run.Start).Abs())
	}
	return m.registerNodes(path, r.Nodes)
}

func (m *merger) registerNodes(path string, nodes []string) error {
	for _, node := range nodes {
		if other, ok := m.pathByNode[node]; ok {
			return fmt.Errorf("%s and %s both hold the record of %s; give only one", other, path, node)
		}
		m.pathByNode[node] = path
	}
	return nil
}

func (m *merger) checkNodes() error {
	if m.run == nil {
		return errors.New("these are the records of guards alone; add those of the nodes")
	}
	nodes := m.run.Nodes()
	for _, name := range m.faulty {
		if !slices.Contains(nodes, name) {
			return fmt.Errorf("--faulty: no node named %q took part in the run%s", name, suggest.Hint(name, nodes))
		}
	}
	missing := slices.DeleteFunc(nodes, func(node string) bool {
		return m.pathByNode[node] != "" || slices.Contains(m.faulty, node) || m.isOnlyRequester(node)
	})
	if len(missing) > 0 {
		return fmt.Errorf("no record of %s; add the records, or name those nodes with --faulty",
			strings.Join(missing, ", "))
	}
	return nil
}

func (m *merger) advance(s *stream) error {
	e := &s.event
	if err := s.Next(e); errors.Is(err, io.EOF) {
		s.at = record.Forever
		m.endStream(s)
	} else if err != nil {
		return err
	} else if m.hasTrustedCycle(e) {
		s.at = max(s.at, m.run.CycleStart(e.Task, e.Cycle))
	}
	return nil
}

// hasTrustedCycle reports whether the event's cycle lies within the run, and comes from the
// recording node itself rather than from a peer's frame.
func (m *merger) hasTrustedCycle(e *record.Event) bool {
	return e.Kind.OfTask() && e.Peer == "" && e.Cycle >= 0 &&
		e.Cycle < min(m.run.CycleCount(e.Task), m.run.MaxCycles(e.Task))
}

func (m *merger) add(e *record.Event) {
	m.checker.Add(e)
	m.trackProgress(e)
}

func (m *merger) read() error {
	for _, s := range m.streams {
		for first := true; first || s.at == 0; first = false {
			if !first {
				m.add(&s.event)
			}
			if err := m.advance(s); err != nil {
				return err
			}
		}
	}
	earliest := func() *stream {
		return slices.MinFunc(m.streams, func(a, b *stream) int { return int(min(max(a.at-b.at, -1), 1)) })
	}
	m.reached = m.run.Start
	// Only on real hosts can all nodes start late. The simulator and the lab record every cycle.
	if first := earliest().at; first != record.Forever && m.run.Fabric == record.Hosts {
		m.reached = first
		m.checker.skip(first)
	}
	for s := earliest(); s.at != record.Forever; s = earliest() {
		if (s.at-m.reached)/m.run.Tick() > maxGapCycles {
			return fmt.Errorf("%s goes on after over %d cycles of which no node has a record; "+
				"start a new run after so long a break", s.path, maxGapCycles)
		}
		m.checker.CheckUntil(m.reached - 2*maxStopSpread - 3*m.run.LongestPeriod())
		for until := s.at + time.Second; s.at < until; {
			m.add(&s.event)
			if err := m.advance(s); err != nil {
				return err
			}
		}
	}
	return nil
}
