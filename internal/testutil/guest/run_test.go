package guest

import (
	"strings"
	"testing"
	"time"
)

func TestAFailedScriptIsAnError(t *testing.T) {
	m := Machine{Kernel: Need(t), NICs: []NIC{{Device: "virtio-net-pci", Backend: Hub(0)}}}
	root := Root{
		Modules: []string{"virtio_pci", "virtio_net"},
		Script:  "uname -r\nls /sys/class/net | cat\nfalse\necho too far",
	}
	output, err := Run(t, m, root, 5*time.Minute)
	if want := m.Kernel.Version + "\neth0\nlo\nthe script ended with status 1\n"; output != want {
		t.Errorf("the guest printed %q, want %q", output, want)
	}
	if err == nil || !strings.Contains(err.Error(), "script failed") {
		t.Errorf("a script that fails gives the error %v", err)
	}
}
