package agent

import (
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/node"
)

// corePool has one thread for each core of the schedule that the node uses. Each
// thread runs its work in order, so no execution pre-empts another.
type corePool struct {
	queues  map[int]chan func() // by core
	threads sync.WaitGroup
}

// startCores starts the threads, and pins each to a CPU if cfg.Pin is set.
func startCores(cfg Config) *corePool {
	c := &corePool{queues: map[int]chan func(){}}
	spinning := 0 // how many abandoned steps the tolerated faulty sensors can leave running
	for i, t := range cfg.Plan.Tasks {
		if self := slices.Index(t.Replicas, cfg.Name); self >= 0 && self < len(t.Cores) {
			for _, core := range t.Cores[self] {
				c.queues[core] = make(chan func(), len(cfg.Plan.Tasks))
			}
			if def := &cfg.Plan.Topology.Tasks[i]; def.App != "" && protocols.Of(t.Protocol).Eager {
				spinning += len(def.Sensors) / 2 * node.MaxAbandoned
			}
		}
	}
	// Allow enough parallelism that the agent's own thread never waits for the Go scheduler.
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), len(c.queues)+spinning+len(cfg.Plan.Topology.Jobs)+2))
	var warnOnce sync.Once
	for core, queue := range c.queues {
		c.threads.Go(func() {
			runtime.LockOSThread() // never unlocked, so that the pinned thread exits with this goroutine
			if cfg.Pin {
				if err := pinToCPU(core, cfg.Plan.Topology.Schedule.Cores); err != nil {
					warnOnce.Do(func() { cfg.Warn(fmt.Sprintf("executions are not pinned to cores: %v", err)) })
				}
			}
			for work := range queue {
				work()
			}
		})
	}
	return c
}

// spawn queues work on a core's thread. If an edited plan gave the task no such
// core, the work runs on the calling goroutine.
func (c *corePool) spawn(core int, work func()) {
	if queue := c.queues[core]; queue != nil {
		queue <- work
	} else {
		work()
	}
}

func (c *corePool) stop() {
	for _, queue := range c.queues {
		close(queue)
	}
	c.threads.Wait()
}
