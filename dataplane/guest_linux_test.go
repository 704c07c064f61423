package dataplane

import (
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/guest"
)

func TestOnDebiansKernel(t *testing.T) {
	guest.RunOwnTests(t, "TwoCPUs|BurstOnSeveralCPUs|ReloadKeeps|UpgradeKeeps", guest.Root{
		Modules: []string{"veth", "bridge", "sch_ingress", "cls_bpf", "sch_htb", "sch_tbf"},
	})
}
