package agent

import (
	"runtime/debug"
	"runtime/metrics"
	"testing"
)

var garbage []byte

func TestGarbageIsStillCollected(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	defer debug.SetGCPercent(100)
	DisablePeriodicGC()
	cycles := []metrics.Sample{{Name: "/gc/cycles/automatic:gc-cycles"}}
	metrics.Read(cycles)
	before := cycles[0].Value.Uint64()
	for range 10_000 {
		garbage = make([]byte, 32<<10)
	}
	metrics.Read(cycles)
	if cycles[0].Value.Uint64() == before {
		t.Error("the garbage collector never ran")
	}
	if percent := debug.SetGCPercent(-1); percent != -1 {
		t.Errorf("the GC percentage is %d, so the memory limit is not what triggers a collection", percent)
	}
}
