package qdisc

import (
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/guest"
)

func TestOnDebiansKernel(t *testing.T) {
	guest.RunOwnTests(t, ".", guest.Root{
		Modules: []string{"veth", "sch_ingress", "cls_bpf", "sch_htb", "sch_tbf"},
	})
}
