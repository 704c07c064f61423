package agent

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// garbageRoom is what the runtime may hold beside twice the live heap and the stacks.
const garbageRoom = 16 << 20

// backgroundRoom is what is added to that while a manager checks a plan, and for each job of a worker.
const backgroundRoom = 256 << 20

var collector struct {
	sync.Mutex
	limit int64 // 0 while the runtime's own settings rule
	holds int64
}

// CollectOnlyGarbage has the collector run when memory has filled, and at no
// other time. Left alone it runs every two minutes, and holds up a cycle even of
// an agent that allocates nothing. GOGC or GOMEMLIMIT, if set, are left to rule.
func CollectOnlyGarbage() {
	if os.Getenv("GOGC")+os.Getenv("GOMEMLIMIT") == "" {
		setLimit(0)
		debug.SetGCPercent(-1)
	}
}

// setLimit calls itself again after each collection.
func setLimit(int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	metrics.Read(live)
	adjustCollector(func() { collector.limit = garbageRoom + 2*int64(live[0].Value.Uint64()+live[1].Value.Uint64()) })
	runtime.AddCleanup(new([64]byte), setLimit, 0)
}

// holdCollector puts the next collection off until release, or until backgroundRoom has filled too.
func holdCollector() (release func()) {
	adjustCollector(func() { collector.holds++ })
	return func() { adjustCollector(func() { collector.holds-- }) }
}

func adjustCollector(change func()) {
	collector.Lock()
	defer collector.Unlock()
	if change(); collector.limit > 0 {
		debug.SetMemoryLimit(collector.limit + collector.holds*backgroundRoom)
	}
}
