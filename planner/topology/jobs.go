package topology

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// Job is a heavy computation that executors run once, and whose results verifiers check.
type Job struct {
	Name      string
	App       string // the job.App that runs it; empty for the built-in one
	Protocol  JobProtocol
	Inputs    []string
	Executors []string   // any number of them may be faulty
	Verifiers [][]string // groups of 2f+1; the first also orders and assigns the tasks
	Outputs   []string
	Period    time.Duration // time between the job's agreement windows
	Rate      int64         // bit/s of records that each executor or verifier may send
	Timeout   time.Duration // time after which a task is first reassigned to another executor
}

// JobProtocol is the way in which a job's results are checked.
type JobProtocol string

// The protocols of jobs. The two baselines treat executors and verifiers alike.
const (
	Verified   JobProtocol = "verified"   // OsirisBFT
	Replicated JobProtocol = "replicated" // every member of a group of 2f+1 computes each task
	Unchecked  JobProtocol = "unchecked"  // one node computes each task, and its result is trusted
)

var jobProtocols = []JobProtocol{Verified, Replicated, Unchecked}

const (
	atJobs path = "/jobs"

	maxJobs      = 16
	maxJobNodes  = 64 // per role
	maxJobFaults = 5  // f+1 signatures must fit in a worker's message
)

func readJob(f field) Job {
	o := f.object("name", "app", "protocol", "inputs", "executors", "verifiers", "outputs", "period", "rate", "timeout")
	return Job{
		Name: o.required("name", "search").name(""),
		App:  o.get("app").name(""),
		Protocol: parseScalar(o.get("protocol"), Verified, "a name", func(text string) (JobProtocol, error) {
			return oneOf("protocol for jobs", text, jobProtocols)
		}),
		Inputs:    o.required("inputs", "[camera]").names(),
		Executors: o.required("executors", "[gpu1, gpu2]").names(),
		Verifiers: readList(o.required("verifiers", "[[v1, v2, v3]]"), "a list of groups, such as [[v1, v2, v3]]",
			field.names),
		Outputs: o.required("outputs", "[display]").names(),
		Period:  o.get("period").duration(25 * time.Millisecond),
		Rate:    o.get("rate").rate(5e6),
		Timeout: o.get("timeout").duration(time.Second),
	}
}

func jobJSON(j Job) orderedObject {
	return orderedObject{
		{"name", j.Name}, {"app", optional(j.App, j.App != "")}, {"protocol", j.Protocol},
		{"inputs", namesJSON(j.Inputs)}, {"executors", namesJSON(j.Executors)},
		{"verifiers", j.Verifiers}, {"outputs", namesJSON(j.Outputs)},
		{"period", units.Duration(j.Period)}, {"rate", units.Rate(j.Rate)}, {"timeout", units.Duration(j.Timeout)},
	}
}

func cloneJobs(jobs []Job) []Job {
	jobs = slices.Clone(jobs)
	for i := range jobs {
		j := &jobs[i]
		j.Inputs = slices.Clone(j.Inputs)
		j.Executors = slices.Clone(j.Executors)
		j.Outputs = slices.Clone(j.Outputs)
		j.Verifiers = slices.Clone(j.Verifiers)
		for k, group := range j.Verifiers {
			j.Verifiers[k] = slices.Clone(group)
		}
	}
	return jobs
}

// nodes lists every node with a role in the job. A node with several roles is listed several times.
func (j *Job) nodes() []string {
	return slices.Concat(j.Inputs, j.Executors, slices.Concat(j.Verifiers...), j.Outputs)
}

func (c *checker) checkJobs() {
	c.checkAtMost(atJobs, "jobs", len(c.Jobs), maxJobs)
	jobs := newNameSet("job")
	for i := range c.Jobs {
		at, j := atJobs.index(i), &c.Jobs[i]
		c.declare(at.key("name"), jobs, j.Name, "")
		if j.App != "" {
			c.checkName(at.key("app"), "app", j.App, "", "")
		}
		c.checkDuration(at.key("period"), j.Period, time.Millisecond, time.Minute)
		c.checkDuration(at.key("timeout"), j.Timeout, time.Millisecond, maxPeriod)
		c.checkRate(at.key("rate"), j.Rate)
		checkOneOf(c, at.key("protocol"), j.Protocol, jobProtocols)
		c.checkJobRoles(at, j)
	}
}

func (c *checker) checkJobRoles(at path, j *Job) {
	workers, f := map[string]bool{}, c.Tolerate.Nodes
	role := func(key string, names []string, seen map[string]bool, where string) {
		c.checkDistinct(at.key(key), c.nodes, names, seen, where)
		c.checkOnEveryPlane(at.key(key), "a job's node", names)
		if c.checkAtMost(at.key(key), key, len(names), maxJobNodes); len(names) == 0 && key != "executors" {
			c.fail(at.key(key), "job %q has no %s; list at least one", j.Name, key)
		}
	}
	role("inputs", j.Inputs, map[string]bool{}, "among the inputs")
	role("outputs", j.Outputs, map[string]bool{}, "among the outputs")
	role("executors", j.Executors, workers, "among the executors and verifiers")
	for i, group := range j.Verifiers {
		c.checkDistinct(at.key("verifiers").index(i), c.nodes, group, workers, "among the executors and verifiers")
		c.checkOnEveryPlane(at.key("verifiers").index(i), "a job's node", group)
		if len(group) != 2*f+1 {
			c.fail(at.key("verifiers").index(i), "this group of job %q has %s; "+
				"tolerating %s takes exactly %d, as in verifiers: [[v1, v2, v3], [v4, v5, v6]]",
				j.Name, plural(len(group), "verifier"), plural(f, "faulty node"), 2*f+1)
		}
	}
	c.checkAtMost(at.key("verifiers"), "verifiers", len(slices.Concat(j.Verifiers...)), maxJobNodes)
	switch {
	case len(j.Verifiers) == 0:
		c.fail(at.key("verifiers"), "job %q has no verifiers; list at least one group of %d", j.Name, 2*f+1)
	case f > maxJobFaults:
		c.fail(at, "a job tolerates at most %s in a group; lower tolerate.nodes", plural(maxJobFaults, "faulty node"))
	case len(c.Tasks)+len(c.Flows) == 0:
		c.fail(at, "a run counts the cycles of tasks or flows, and there are none beside job %q; add one", j.Name)
	}
}
