package check

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/record"
	"github.com/xtplan/xtplan/internal/suggest"
)

// Files merges the records of one run and judges it. A folder stands for the
// .jsonl files in it. Every node needs a record, unless it is named as faulty.
func Files(paths, faulty []string) (*Report, error) {
	files, err := expand(paths)
	if err != nil {
		return nil, err
	}
	m := merger{faulty: faulty, source: map[string]string{}, stopped: record.Forever}
	for _, path := range files {
		if err := m.read(path); err != nil {
			return nil, err
		}
	}
	return m.finish()
}

func expand(paths []string) ([]string, error) {
	var files []string
	for _, path := range paths {
		entries, err := os.ReadDir(path)
		if err != nil {
			files = append(files, path) // opening it says what is wrong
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

type merger struct {
	faulty  []string
	first   string
	run     *record.Run
	checker *Checker
	source  map[string]string // by node, its record
	frames  []int64

	reached time.Duration // the end of the last cycle that has an event
	stopped time.Duration // the earliest that a correct node was told to stop
	whole   bool          // some node ran all the cycles
}

func (m *merger) read(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // only read
	r, err := record.NewReader(path, file)
	if err != nil {
		return err
	}
	if err := m.admit(path, &r.Header); err != nil {
		return err
	}
	var e record.Event
	for lines := int64(1); ; lines++ {
		if err := r.Next(&e); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		m.checker.Add(&e)
		// A node writes a line in every cycle, so a later cycle is a stray claim.
		if e.Kind != record.Tallied && e.Cycle >= 0 && e.Cycle < lines && e.Peer == "" {
			m.reached = max(m.reached, m.run.CycleStart(e.Task, e.Cycle+1))
		}
	}
	if r.End != nil {
		m.ended(r)
	}
	return nil
}

func (m *merger) admit(path string, h *record.Header) error {
	if m.run == nil {
		m.first, m.run, m.checker = path, &h.Run, New(&h.Run, m.faulty)
		m.frames = make([]int64, len(h.Run.Faults))
	}
	sameShape := slices.EqualFunc(h.Run.Tasks, m.run.Tasks, func(a, b record.Task) bool { return len(a.Rounds) == len(b.Rounds) })
	switch {
	case h.Run.Plan != m.run.Plan || !sameShape:
		return fmt.Errorf("%s and %s were made under different plans; report on one run at a time", m.first, path)
	case len(h.Run.Flows) != len(m.run.Flows):
		return fmt.Errorf("of %s and %s, only one carried the flows; give --flows to all agents of a run, or to none", m.first, path)
	case h.Run.Start != m.run.Start:
		return fmt.Errorf("%s and %s have start times %v apart; give all agents of a run the same --start",
			m.first, path, (h.Run.Start - m.run.Start).Abs())
	}
	for _, node := range h.Nodes {
		if other, ok := m.source[node]; ok {
			return fmt.Errorf("%s and %s both hold the record of %s; give only one", other, path, node)
		}
		m.source[node] = path
	}
	return nil
}

func (m *merger) ended(r *record.Reader) {
	for i := range min(len(m.frames), len(r.End.Frames)) {
		m.frames[i] += r.End.Frames[i]
	}
	m.whole = m.whole || r.End.At >= m.run.End()
	if slices.ContainsFunc(r.Nodes, func(node string) bool { return !slices.Contains(m.faulty, node) }) {
		m.stopped = min(m.stopped, r.End.At)
	}
}

func (m *merger) finish() (*Report, error) {
	nodes := m.run.Nodes()
	for _, name := range m.faulty {
		if !slices.Contains(nodes, name) {
			return nil, fmt.Errorf("--faulty: no node named %q took part in the run%s", name, suggest.Hint(name, nodes))
		}
	}
	missing := slices.DeleteFunc(nodes, func(node string) bool { return m.source[node] != "" || slices.Contains(m.faulty, node) })
	if len(missing) > 0 {
		return nil, fmt.Errorf("no record of %s; add the records, or name those nodes with --faulty", strings.Join(missing, ", "))
	}
	// A run that was stopped is judged up to the first node that was stopped.
	end := m.reached
	if !m.whole {
		end = min(end, m.stopped)
	}
	report := m.checker.Finish(record.End{At: end, Frames: m.frames})
	if len(report.Tasks) > 0 && !slices.ContainsFunc(report.Tasks, func(t Task) bool { return t.Cycles > 0 }) {
		return nil, errors.New("the records hold no whole cycle; let the agents run past their --start")
	}
	return report, nil
}
