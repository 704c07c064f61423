// Package anomaly is an example job that finds a pattern in a changing network (OsirisBFT,
// section 2 and Algorithm 2). The pattern has six hosts: an external host is linked to a
// gateway, which is linked to one member (the contact) of a clique of four internal hosts.
//
// A task either adds a link and lists the matches that contain it, or removes a link.
// The state counts the cliques that each host belongs to. From these counts a verifier
// can work out the number of matches without searching for them.
package anomaly

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"

	"github.com/xtplan/xtplan/job"
)

// App implements job.App with a random network and random changes to it.
type App struct {
	Hosts  int // the number of internal hosts
	Degree int // their mean number of links
	Tasks  int // the number of tasks that each input submits
	Seed   uint64
	Output job.Sink
}

// Standard returns an App with half a million links, in which a host belongs to about one clique.
func Standard() App { return App{Hosts: 8192, Degree: 128, Seed: 1} }

const (
	maxHosts      = 1 << 15
	externalHosts = 16 // the number of external hosts that the generated tasks use
)

// Name implements job.App.
func (App) Name() string { return "anomaly" }

// A link joins two hosts, with low < high. The low end is always an internal host.
type link struct{ low, high host }

// task encodes a task: one byte, 1 to add or 0 to remove, followed by the link's two ends.
func (l link) task(add byte) []byte {
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16([]byte{add}, l.low), l.high)
}

func decodeTask(task []byte, internalHosts int) (l link, add, ok bool) {
	if len(task) != 5 || task[0] > 1 {
		return l, false, false
	}
	l = link{binary.BigEndian.Uint16(task[1:]), binary.BigEndian.Uint16(task[3:])}
	return l, task[0] == 1, l.low < l.high && int(l.low) < internalHosts
}

// Kind implements job.App.
func (a App) Kind(task []byte) job.Kind {
	switch _, add, ok := decodeTask(task, a.Hosts); {
	case !ok:
		return 0
	case add:
		return job.Update | job.Compute
	}
	return job.Update
}

// State implements job.App.
func (a App) State(job.Job) (job.State, error) {
	if a.Hosts < 2 || a.Hosts > maxHosts {
		return nil, fmt.Errorf("a network has 2 to %d hosts, not %d", maxHosts, a.Hosts)
	}
	return randomGraph(a.Hosts, a.Degree, rand.New(rand.NewPCG(a.Seed, 0))), nil
}

// Source implements job.App.
func (a App) Source(_ job.Job, index int) (job.Source, error) {
	return &changeSource{App: a, rng: rand.New(rand.NewPCG(a.Seed, uint64(index)+1))}, nil
}

// Sink implements job.App.
func (a App) Sink(job.Job, int) (job.Sink, error) { return a.Output, nil }

type changeSource struct {
	App
	rng   *rand.Rand
	added []link
}

// Next adds a link to an external host in half of the tasks, and an internal link in a
// quarter. The other tasks remove the oldest link that was added.
func (c *changeSource) Next(int64) []byte {
	if c.Tasks == 0 {
		return nil
	}
	c.Tasks--
	a := c.rng.IntN(c.Hosts)
	b := c.Hosts + c.rng.IntN(externalHosts)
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
