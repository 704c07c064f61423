package agent

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// gcHeadroomBytes is the memory that the runtime may use beyond twice the live heap and the stacks.
const gcHeadroomBytes = 16 << 20

// backgroundHeadroomBytes is added to the memory limit for each piece of
// background work: a manager's check of a plan, or a worker's job.
const backgroundHeadroomBytes = 256 << 20

// gcLimit holds the terms of the runtime's soft memory limit.
var gcLimit struct {
	sync.Mutex
	baseBytes     int64 // 0 while the runtime's own settings apply
	postponements int64 // the number of postponeGC calls that have not been released
}

// DisablePeriodicGC makes the garbage collector run only when a memory limit is
// reached. By default it also runs every two minutes, which delays a cycle even in
// an agent that allocates nothing. If GOGC or GOMEMLIMIT is set, nothing is changed.
func DisablePeriodicGC() {
	if os.Getenv("GOGC")+os.Getenv("GOMEMLIMIT") == "" {
		recomputeMemoryLimit(0)
		debug.SetGCPercent(-1)
	}
}

// recomputeMemoryLimit sets the limit from the live memory, and arranges to be
// called again after the next collection. runtime.AddCleanup requires the argument.
func recomputeMemoryLimit(int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	metrics.Read(live)
	liveBytes := int64(live[0].Value.Uint64() + live[1].Value.Uint64())
	updateGCLimit(func() { gcLimit.baseBytes = gcHeadroomBytes + 2*liveBytes })
	runtime.AddCleanup(new([64]byte), recomputeMemoryLimit, 0)
}

// postponeGC delays the next collection until release is called, or until a
// further backgroundHeadroomBytes have been allocated.
func postponeGC() (release func()) {
	updateGCLimit(func() { gcLimit.postponements++ })
	return func() { updateGCLimit(func() { gcLimit.postponements-- }) }
}

// updateGCLimit calls change under the lock, and passes the resulting limit to the runtime.
func updateGCLimit(change func()) {
	gcLimit.Lock()
	defer gcLimit.Unlock()
	change()
	if gcLimit.baseBytes > 0 {
		debug.SetMemoryLimit(gcLimit.baseBytes + gcLimit.postponements*backgroundHeadroomBytes)
	}
}
