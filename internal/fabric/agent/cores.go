package agent

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
)

// cores has one thread for each core of the schedule that the node uses. A
// thread does its work in order, so no execution pre-empts another.
type cores struct {
	queues  map[int]chan func()
	threads sync.WaitGroup
}

// startCores pins each thread to a processor if cfg.Pin asks for it.
func startCores(cfg Config) *cores {
	c := &cores{queues: map[int]chan func(){}}
	for _, t := range cfg.Plan.Tasks {
		if self := slices.Index(t.Replicas, cfg.Name); self >= 0 && self < len(t.Cores) {
			for _, core := range t.Cores[self] {
				c.queues[core] = make(chan func(), len(cfg.Plan.Tasks))
			}
		}
	}
	// The agent's own thread must never wait for the runtime to let it run.
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), len(c.queues)+len(cfg.Plan.Topology.Jobs)+2))
	var unpinned sync.Once
	for core, queue := range c.queues {
		c.threads.Go(func() {
			runtime.LockOSThread() // and never unlocked, so that the thread ends with its settings
			if cfg.Pin {
				if err := pin(core, cfg.Plan.Topology.Schedule.Cores); err != nil {
					unpinned.Do(func() { cfg.Warn(fmt.Sprintf("executions are not pinned to cores: %v", err)) })
				}
			}
			for work := range queue {
				work()
			}
		})
	}
	return c
}

// spawn does the work in place if an edited plan gave the task no core.
func (c *cores) spawn(core int, work func()) {
	if queue := c.queues[core]; queue != nil {
		queue <- work
	} else {
		work()
	}
}

func (c *cores) stop() {
	for _, queue := range c.queues {
		close(queue)
	}
	c.threads.Wait()
}
