package servicespec

import (
	"slices"

	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/topology"
)

// The pipes of a job.
const (
	Submit  = "submit"  // input to coordinators: tasks
	Log     = "log"     // coordinator to all: the order of tasks, and who does each
	Say     = "say"     // anyone to verifiers, outputs and itself: digests, verdicts and complaints
	Chunks  = "chunks"  // executor or verifier to verifiers: records to check
	Results = "results" // verifier to outputs: records that were checked
)

// LogFrames lets the log carry all that one input can submit, with the assignments,
// and leaves room to repeat what some node missed.
const LogFrames = 4

func jobName(job string) string { return "job " + job }

// JobOf gives the job whose service has that name, or nil.
func JobOf(t *topology.Topology, service string) *topology.Job {
	for i := range t.Jobs {
		if jobName(t.Jobs[i].Name) == service {
			return &t.Jobs[i]
		}
	}
	return nil
}

// Crew is who does what in a job, under its protocol.
type Crew struct {
	F       int      // faulty members of each group
	Workers []string // the groups' members in order, and then the executors
	Groups  int      // each has 2F+1 workers; the first are the coordinators
	// Offloads says that tasks go to executors. Otherwise a whole group computes each.
	Offloads bool
}

// CrewOf gives a job's.
func CrewOf(t *topology.Topology, j *topology.Job) Crew {
	c := Crew{
		F:       t.Tolerate.Nodes,
		Workers: append(slices.Concat(j.Verifiers...), j.Executors...),
		Groups:  len(j.Verifiers),
	}
	switch j.Protocol {
	case topology.Unchecked:
		c.F, c.Groups = 0, len(c.Workers)
	case topology.Replicated:
		c.Groups = len(c.Workers) / c.Size()
		c.Workers = c.Verifiers()
	default:
		c.Offloads = true
	}
	return c
}

// Size is that of a group.
func (c *Crew) Size() int { return 2*c.F + 1 }

// Verifiers lists the members of all groups.
func (c *Crew) Verifiers() []string { return c.Workers[:c.Groups*c.Size()] }

// Group lists one's members.
func (c *Crew) Group(g int) []string { return c.Workers[g*c.Size() : (g+1)*c.Size()] }

// GroupOf gives a worker's, or -1 for an executor.
func (c *Crew) GroupOf(worker int) int {
	if g := worker / c.Size(); worker >= 0 && g < c.Groups {
		return g
	}
	return -1
}

// SayBytes holds a claim with f+1 signatures, and a dozen digests.
func SayBytes(f int) int { return 600 + 65*(f+1) }

func jobService(t *topology.Topology, j *topology.Job) Service {
	crew := CrewOf(t, j)
	s := Service{Name: jobName(j.Name), Period: j.Period}
	frames := int(float64(j.Rate) * j.Period.Seconds() / float64(8*fragment.CableBytes(MaxBytes)))
	frames = min(max(1, frames), MaxFrames)
	add := func(name string, way Way, sources []string, bytes, frames int, destinations func(source string) []string) {
		for _, source := range sources {
			s.Pipes = append(s.Pipes, Pipe{name, way, source, destinations(source), bytes, frames})
		}
	}
	to := func(lists ...[]string) func(string) []string {
		all := distinct(lists...)
		return func(string) []string { return all }
	}
	everyone := distinct(crew.Workers, j.Inputs, j.Outputs)
	add(Submit, Ordered, j.Inputs, MaxBytes, 1, to(crew.Group(0)))
	add(Log, Direct, crew.Group(0), MaxBytes, LogFrames, to(everyone))
	add(Say, Ordered, everyone, SayBytes(crew.F), 1, func(source string) []string {
		return distinct(crew.Verifiers(), j.Outputs, []string{source})
	})
	if crew.Offloads {
		add(Chunks, Direct, crew.Workers, MaxBytes, frames, to(crew.Verifiers()))
	}
	add(Results, Direct, crew.Verifiers(), MaxBytes, frames, to(j.Outputs))
	return s
}

func distinct(lists ...[]string) (names []string) {
	for _, name := range slices.Concat(lists...) {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}
