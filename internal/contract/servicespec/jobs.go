package servicespec

import (
	"slices"

	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/topology"
)

// The names of a job's pipes, which are one-way multicast channels. Plans store these strings.
const (
	Submit  = "submit"  // input to coordinators: tasks
	Log     = "log"     // coordinator to all: the order of tasks, and their assignment to workers
	Control = "say"     // any node to the verifiers, the outputs and itself: digests, verdicts and complaints
	Chunks  = "chunks"  // executor or verifier to verifiers: records to check
	Results = "results" // verifier to outputs: records that were checked
)

// LogFrames is the number of log frames per period. It is enough for everything that one
// input can submit, with the assignments, and for retransmissions to nodes that missed a frame.
const LogFrames = 4

func jobServiceName(job string) string { return "job " + job }

// JobOf returns the job whose service has that name, or nil.
func JobOf(t *topology.Topology, service string) *topology.Job {
	for i := range t.Jobs {
		if jobServiceName(t.Jobs[i].Name) == service {
			return &t.Jobs[i]
		}
	}
	return nil
}

// JobRoles holds the role of each worker in a job, under the job's protocol.
type JobRoles struct {
	F       int      // number of faulty members that each group tolerates
	Workers []string // the groups' members in order, and then the executors
	Groups  int      // number of groups of 2F+1 workers; group 0 is the coordinators
	// Offloads is true if tasks go to executors. Otherwise a whole group computes each task.
	Offloads bool
}

// JobRolesOf returns the roles of a job's workers.
func JobRolesOf(t *topology.Topology, j *topology.Job) JobRoles {
	c := JobRoles{
		F:        t.Tolerate.Nodes,
		Workers:  append(slices.Concat(j.Verifiers...), j.Executors...),
		Groups:   len(j.Verifiers),
		Offloads: true,
	}
	switch j.Protocol {
	case topology.Verified:
	case topology.Unchecked:
		c.Offloads = false
		c.F, c.Groups = 0, len(c.Workers)
	case topology.Replicated:
		c.Offloads = false
		c.Groups = len(c.Workers) / c.GroupSize()
		c.Workers = c.Verifiers()
	}
	return c
}

// GroupSize returns the number of workers in a group.
func (c *JobRoles) GroupSize() int { return 2*c.F + 1 }

// Verifiers lists the members of all groups.
func (c *JobRoles) Verifiers() []string { return c.Workers[:c.Groups*c.GroupSize()] }

// Group lists the members of group g.
func (c *JobRoles) Group(g int) []string { return c.Workers[g*c.GroupSize() : (g+1)*c.GroupSize()] }

// GroupOf returns the group of the worker with that index in Workers, or -1 for an executor.
func (c *JobRoles) GroupOf(worker int) int {
	if g := worker / c.GroupSize(); worker >= 0 && g < c.Groups {
		return g
	}
	return -1
}

// ControlBytes returns the maximum size of a control message, which has room for a claim with
// f+1 signatures and a dozen digests.
func ControlBytes(f int) int { return 600 + 65*(f+1) }

func jobService(t *topology.Topology, j *topology.Job) Service {
	crew := JobRolesOf(t, j)
	s := Service{Name: jobServiceName(j.Name), Period: j.Period}
	frames := int(float64(j.Rate) * j.Period.Seconds() / float64(8*fragment.CableBytes(MaxBytes)))
	frames = min(max(1, frames), MaxFrames)
	add := func(
		name string, delivery Delivery, sources []string, bytes, frames int, destinations func(source string) []string,
	) {
		for _, source := range sources {
			s.Pipes = append(s.Pipes, Pipe{name, delivery, source, destinations(source), bytes, frames})
		}
	}
	to := func(lists ...[]string) func(string) []string {
		all := distinct(lists...)
		return func(string) []string { return all }
	}
	everyone := distinct(crew.Workers, j.Inputs, j.Outputs)
	add(Submit, Ordered, j.Inputs, MaxBytes, 1, to(crew.Group(0)))
	add(Log, Direct, crew.Group(0), MaxBytes, LogFrames, to(everyone))
	add(Control, Ordered, everyone, ControlBytes(crew.F), 1, func(source string) []string {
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
