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
	CollectOnlyGarbage()
	cycles := []metrics.Sample{{Name: "/gc/cycles/automatic:gc-cycles"}}
	metrics.Read(cycles)
	before := cycles[0].Value.Uint64()
	for range 10_000 {
		garbage = make([]byte, 32<<10)
	}
	if metrics.Read(cycles); cycles[0].Value.Uint64() == before || debug.SetGCPercent(-1) != -1 {
		t.Fatal("no collection, or not for want of room")
	}
}
