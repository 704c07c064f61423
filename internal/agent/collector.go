package agent

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// garbageRoom is what the runtime may hold beside twice the live heap and the stacks.
const garbageRoom = 16 << 20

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
	debug.SetMemoryLimit(garbageRoom + 2*int64(live[0].Value.Uint64()+live[1].Value.Uint64()))
	runtime.AddCleanup(new([64]byte), setLimit, 0)
}
