// Package anomaly is a job that matches a pattern in a changing network (OsirisBFT,
// section 2 and Algorithm 2). The pattern has six hosts: an outsider is linked to
// a gateway, and that to one of four hosts which are all linked to each other.
//
// A task adds a link and lists the matches that contain it, or removes a link.
// The state keeps one count for each host, of the cliques that it is in. That
// tells how many matches there are, but not which.
package anomaly

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"

	"github.com/xtplan/xtplan/job"
)

// App has a random network, and random changes to it.
type App struct {
	Hosts, Degree int // inside the network, and their mean number of links
	Tasks         int // of each input
	Seed          uint64
	Output        job.Sink
}

// Standard has half a million links, and a host is in about one clique.
func Standard() App { return App{Hosts: 8192, Degree: 128, Seed: 1} }

const (
	mostHosts = 1 << 15
	outsiders = 16 // that the source uses
)

// Name implements job.App.
func (App) Name() string { return "anomaly" }

// A link's low end is an inside host.
type link struct{ low, high host }

// A task is 1 to add or 0 to remove, and the link's two ends.
func (l link) task(add byte) []byte {
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16([]byte{add}, l.low), l.high)
}

func readTask(task []byte, inside int) (l link, add, ok bool) {
	if len(task) != 5 || task[0] > 1 {
		return l, false, false
	}
	l = link{binary.BigEndian.Uint16(task[1:]), binary.BigEndian.Uint16(task[3:])}
	return l, task[0] == 1, l.low < l.high && int(l.low) < inside
}

// Kind implements job.App.
func (a App) Kind(task []byte) job.Kind {
	switch _, add, ok := readTask(task, a.Hosts); {
	case !ok:
		return 0
	case add:
		return job.Update | job.Compute
	}
	return job.Update
}

// State implements job.App.
func (a App) State(job.Job) (job.State, error) {
	if a.Hosts < 2 || a.Hosts > mostHosts {
		return nil, fmt.Errorf("a network has 2 to %d hosts, not %d", mostHosts, a.Hosts)
	}
	return randomGraph(a.Hosts, a.Degree, rand.New(rand.NewPCG(a.Seed, 0))), nil
}

// Source implements job.App.
func (a App) Source(_ job.Job, index int) (job.Source, error) {
	return &changes{App: a, rng: rand.New(rand.NewPCG(a.Seed, uint64(index)+1))}, nil
}

// Sink implements job.App.
func (a App) Sink(job.Job, int) (job.Sink, error) { return a.Output, nil }

type changes struct {
	App
	rng   *rand.Rand
	added []link
}

// Next adds an outsider's link in half of the tasks, and an inside link in a
// quarter. The rest remove the oldest link that was added.
func (c *changes) Next(int64) []byte {
	if c.Tasks == 0 {
		return nil
	}
	c.Tasks--
	a := c.rng.IntN(c.Hosts)
	b := c.Hosts + c.rng.IntN(outsiders)
	switch c.rng.IntN(4) {
	case 0:
		b = (a + 1 + c.rng.IntN(c.Hosts-1)) % c.Hosts
	case 1:
		if len(c.added) > 0 {
			oldest := c.added[0]
			c.added = c.added[1:]
			return oldest.task(0)
		}
	}
	l := link{host(min(a, b)), host(max(a, b))}
	c.added = append(c.added, l)
	return l.task(1)
}
