package afpacket

import (
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/guest"
)

func TestOnDebiansKernel(t *testing.T) {
	guest.RunOwnTests(t, ".", guest.Root{
		Modules: []string{"veth", "sch_tbf"},
	})
}
