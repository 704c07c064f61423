package topology

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// Job is heavy work that executors do once, and verifiers check.
type Job struct {
	Name      string
	App       string // the job.App that runs it; empty for the built-in one
	Protocol  JobProtocol
	Inputs    []string
	Executors []string   // any number of them may be faulty
	Verifiers [][]string // groups of 2f+1; the first also orders and assigns the tasks
	Outputs   []string
	Period    time.Duration // of its windows of agreement
	Rate      int64         // bit/s of records that each executor or verifier may send
	Timeout   time.Duration // after which a task is first given to another executor
}

// JobProtocol is how a job's results come to be trusted.
type JobProtocol string

// The protocols of jobs. The baselines make no difference between executors and verifiers.
const (
	Verified   JobProtocol = "verified"   // OsirisBFT
	Replicated JobProtocol = "replicated" // groups of 2f+1 all compute
	Unchecked  JobProtocol = "unchecked"  // one computes, and is believed
)

var jobProtocols = []JobProtocol{Verified, Replicated, Unchecked}

const (
	atJobs path = "/jobs"

	maxJobs      = 16
	maxJobNodes  = 64 // of each role
	maxJobFaults = 5  // f+1 signatures must fit in a worker's message
)

func readJob(f field) Job {
	o := f.object("name", "app", "protocol", "inputs", "executors", "verifiers", "outputs", "period", "rate", "timeout")
	return Job{
		Name: o.need("name", "search").name(""),
		App:  o.get("app").name(""),
		Protocol: parsed(o.get("protocol"), Verified, "a name", func(text string) (JobProtocol, error) {
			return oneOf("protocol for jobs", text, jobProtocols)
		}),
		Inputs:    o.need("inputs", "[camera]").names(),
		Executors: o.need("executors", "[gpu1, gpu2]").names(),
		Verifiers: each(o.need("verifiers", "[[v1, v2, v3]]"), "a list of groups, such as [[v1, v2, v3]]", field.names),
		Outputs:   o.need("outputs", "[display]").names(),
		Period:    o.get("period").duration(25 * time.Millisecond),
		Rate:      o.get("rate").rate(5e6),
		Timeout:   o.get("timeout").duration(time.Second),
	}
}

func jobJSON(j Job) ordered {
	return ordered{
		{"name", j.Name}, {"app", extra(j.App, j.App != "")}, {"protocol", j.Protocol},
		{"inputs", namesJSON(j.Inputs)}, {"executors", namesJSON(j.Executors)},
		{"verifiers", j.Verifiers}, {"outputs", namesJSON(j.Outputs)},
		{"period", units.Duration(j.Period)}, {"rate", units.Rate(j.Rate)}, {"timeout", units.Duration(j.Timeout)},
	}
}

func cloneJobs(jobs []Job) []Job {
	jobs = slices.Clone(jobs)
	for i := range jobs {
		j := &jobs[i]
		j.Inputs, j.Executors, j.Outputs, j.Verifiers = slices.Clone(j.Inputs), slices.Clone(j.Executors),
			slices.Clone(j.Outputs), slices.Clone(j.Verifiers)
		for k, group := range j.Verifiers {
			j.Verifiers[k] = slices.Clone(group)
		}
	}
	return jobs
}

// nodes lists all that have a part in the job, some perhaps twice.
func (j *Job) nodes() []string {
	return slices.Concat(j.Inputs, j.Executors, slices.Concat(j.Verifiers...), j.Outputs)
}

func (c *checker) jobs() {
	c.atMost(atJobs, "jobs", len(c.Jobs), maxJobs)
	jobs := newNames("job")
	for i := range c.Jobs {
		at, j := atJobs.index(i), &c.Jobs[i]
		c.declare(at.key("name"), jobs, j.Name, "")
		if j.App != "" {
			c.name(at.key("app"), "app", j.App, "", "")
		}
		c.duration(at.key("period"), j.Period, time.Millisecond, time.Minute)
		c.duration(at.key("timeout"), j.Timeout, time.Millisecond, maxPeriod)
		c.rate(at.key("rate"), j.Rate)
		among(c, at.key("protocol"), j.Protocol, jobProtocols)
		c.jobRoles(at, j)
	}
}

func (c *checker) jobRoles(at path, j *Job) {
	workers, f := map[string]bool{}, c.Tolerate.Nodes
	role := func(key string, names []string, seen map[string]bool, where string) {
		c.distinct(at.key(key), c.nodes, names, seen, where)
		if c.atMost(at.key(key), key, len(names), maxJobNodes); len(names) == 0 && key != "executors" {
			c.fail(at.key(key), "job %q has no %s; list at least one", j.Name, key)
		}
	}
	role("inputs", j.Inputs, map[string]bool{}, "among the inputs")
	role("outputs", j.Outputs, map[string]bool{}, "among the outputs")
	role("executors", j.Executors, workers, "among the executors and verifiers")
	for i, group := range j.Verifiers {
		c.distinct(at.key("verifiers").index(i), c.nodes, group, workers, "among the executors and verifiers")
		if len(group) != 2*f+1 {
			c.fail(at.key("verifiers").index(i), "this group of job %q has %s; tolerating %s takes exactly %d, as "+
				"in verifiers: [[v1, v2, v3], [v4, v5, v6]]",
				j.Name, count(len(group), "verifier"), count(f, "faulty node"), 2*f+1)
		}
	}
	c.atMost(at.key("verifiers"), "verifiers", len(slices.Concat(j.Verifiers...)), maxJobNodes)
	switch {
	case len(j.Verifiers) == 0:
		c.fail(at.key("verifiers"), "job %q has no verifiers; list at least one group of %d", j.Name, 2*f+1)
	case f > maxJobFaults:
		c.fail(at, "a job tolerates at most %s in a group; lower tolerate.nodes", count(maxJobFaults, "faulty node"))
	case len(c.Tasks)+len(c.Flows) == 0:
		c.fail(at, "a run counts the cycles of tasks or flows, and there are none beside job %q; add one", j.Name)
	}
}
