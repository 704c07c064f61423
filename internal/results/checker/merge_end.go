package checker

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// taskRole is one node's role in one task.
type taskRole struct {
	task int
	nodeRole
}

// trackProgress notes how far an event shows that its node's record reaches.
func (m *merger) trackProgress(e *record.Event) {
	// Rejoined and Silenced may name a cycle that has not run yet.
	if !m.hasTrustedCycle(e) || e.Kind == record.Rejoined || e.Kind == record.Silenced {
		return
	}
	m.reached = max(m.reached, m.run.CycleStart(e.Task, e.Cycle+1))
	for r, end := rolesShownBy(e.Kind); r < end; r++ {
		key := taskRole{e.Task, nodeRole{e.Node, r}}
		m.cyclesHeld[key] = max(m.cyclesHeld[key], e.Cycle+1)
	}
}

func (m *merger) ranToEnd(s *stream) bool { return s.End != nil && s.End.At >= m.run.End() }

// endStream tells the checker where a record ends, if that is before the run does.
func (m *merger) endStream(s *stream) {
	if m.ranToEnd(s) {
		return
	}
	for _, t := range m.checker.tasks {
		for r := range roleCount {
			for _, node := range t.nodesIn(r) {
				if key := (nodeRole{node, r}); m.pathByNode[node] == s.path {
					t.recordEnds[key] = m.cyclesHeld[taskRole{t.index, key}]
				}
			}
		}
	}
}

// finish returns the report. If no node ran to the end, it checks only the cycles before the first stopped.
func (m *merger) finish() *Report {
	end := record.End{At: m.reached, Frames: make([]int64, len(m.run.Faults))}
	for _, s := range m.streams {
		for i := 0; s.End != nil && i < min(len(end.Frames), len(s.End.Frames)); i++ {
			end.Frames[i] += s.End.Frames[i]
		}
	}
	until := m.run.End()
	if !slices.ContainsFunc(m.streams, m.ranToEnd) {
		end.At = m.stopTogether()
		until = end.At
	}
	m.addGuardEvents(until)
	r := m.checker.Finish(end)
	m.reportUnrecordedGuards(r)
	m.reportShortRecords(r)
	return r
}

// stopTogether ends the checks where the first correct node stopped, and returns that time. A record that ends
// over maxStopSpread before the last was not stopped with the others, but cut short.
func (m *merger) stopTogether() time.Duration {
	stopped := m.reached
	for _, s := range m.streams {
		correct := slices.ContainsFunc(s.Nodes, func(node string) bool { return !slices.Contains(m.faulty, node) })
		if correct && s.End != nil && s.End.At > m.reached-maxStopSpread {
			stopped = min(stopped, s.End.At)
		}
	}
	for _, t := range m.checker.tasks {
		cycleBefore := func(ago time.Duration) int64 {
			return int64((m.reached - m.run.LongestPeriod() - ago - t.cycleZeroStart) / t.Period)
		}
		t.stopAtFirstEnd(cycleBefore(maxStopSpread), cycleBefore(maxUnflushedTime))
	}
	return stopped
}

// reportShortRecords objects to the records of correct nodes that end before a run of a fixed length does.
// Even one that holds every cycle may lack the last events of flows and services.
func (m *merger) reportShortRecords(r *Report) {
	if m.run.Cycles == 0 {
		return
	}
	needed := func(node string) bool { return !m.checker.faults.at(node, m.run.End()) && !m.isOnlyRequester(node) }
	var short []string
	for _, s := range m.streams {
		if !m.ranToEnd(s) && slices.ContainsFunc(s.Nodes, needed) {
			short = append(short, s.path)
		}
	}
	if len(short) > 0 {
		r.object(Incomplete, "cut short before the run's end: %s", abbreviate(short))
	}
}
