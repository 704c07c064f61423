package ports

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
	"github.com/xtplan/xtplan/internal/testutil/guest"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

var (
	fifo       = qdisc.Queues{LimitBytes: 90_000}
	priorities = qdisc.Queues{LimitBytes: 90_000, Priorities: map[uint16]int{7: 5}}
)

// The helpers report with Errorf, because they may run on the thread of a namespace.

func shell(t *testing.T, script string) string {
	t.Helper()
	out, err := exec.Command("sh", "-ec", script).CombinedOutput()
	if err != nil {
		t.Errorf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

func findings(t *testing.T, name string, w Want) []Finding {
	t.Helper()
	s, err := Read(name, w)
	if err != nil {
		t.Error(err)
	}
	return Check(s, w)
}

// setTwice requires that Set makes the changes that begin with the words, and then none.
func setTwice(t *testing.T, name string, w Want, words ...string) {
	t.Helper()
	first, err := Set(name, w)
	if err != nil || len(first.Refused) > 0 {
		t.Errorf("%s: %v, and refused: %v", name, err, first.Refused)
	}
	if !slices.EqualFunc(first.Changed, words, strings.HasPrefix) {
		t.Errorf("%s: changed %q, want %q", name, first.Changed, words)
	}
	for _, f := range first.Left {
		t.Logf("%s: %s", f.Level, f.Message)
	}
	second, err := Set(name, w)
	if err != nil || len(second.Changed)+len(second.Refused) > 0 {
		t.Errorf("%s: the second time changed %q, tried %v and gave %v", name, second.Changed, second.Refused, err)
	}
}

// pasteRemedies requires that the commands among the remedies remove their findings.
func pasteRemedies(t *testing.T, name string, w Want) {
	t.Helper()
	isCommand := func(f Finding) bool { return f.Correctable() && f.Remedy != "" }
	if !slices.ContainsFunc(findings(t, name, w), isCommand) {
		t.Errorf("%s has no remedy to try", name)
	}
	for _, check := range checks {
		s, _ := Read(name, w)
		if found := check(s, w); slices.ContainsFunc(found, isCommand) {
			for _, f := range found {
				shell(t, f.Remedy)
			}
		}
	}
	for _, f := range findings(t, name, w) {
		if isCommand(f) {
			t.Errorf("%q has not helped: %s", f.Remedy, f.Message)
		}
	}
}

// onVeth runs a test in a namespace that has a cable between the interfaces near and far.
func onVeth(t *testing.T, test func()) {
	testenv.NeedRoot(t)
	testenv.NeedProgram(t, "ethtool")
	space, err := netns.New()
	if err != nil {
		t.Fatal(err)
	}
	defer space.Close()
	if err := space.Do(func() error {
		shell(t, "ip link add near type veth peer name far; ip link set near up; ip link set far up")
		test()
		return nil
	}); err != nil {
		t.Fatal(err)
	}
}

func TestAVethIsSetOnce(t *testing.T) {
	onVeth(t, func() {
		shell(t, "ip link set near mtu 9000; tc qdisc add dev near root pfifo limit 3")
		setTwice(t, "near", Want{Use: AnySwitch, Rate: 1e8, Queues: fifo, Backlog: 10},
			"the MTU", "rx-vlan-hw-parse", "rx-vlan-stag-hw-parse", "the queues to one FIFO")
		setTwice(t, "far", Want{Use: Node, Rate: 1e8, Queues: priorities},
			"tx-vlan-hw-insert", "tx-vlan-stag-hw-insert", "tx-checksum-ip-generic", "the queues to strict")
		shown := shell(t, "ip link show near; ethtool -k near; tc qdisc show dev near; ethtool -k far")
		for _, want := range []string{"mtu 1500", "rx-vlan-offload: off", "bfifo", "ip-generic: off"} {
			if !strings.Contains(shown, want) {
				t.Errorf("the usual tools do not show %q:\n%s", want, shown)
			}
		}
		other := qdisc.Queues{LimitBytes: priorities.LimitBytes, Priorities: map[uint16]int{8: 5}}
		setTwice(t, "far", Want{Use: Node, Rate: 1e8, Queues: other}, "the queues to strict")
		setTwice(t, "far", Want{Use: Node, Rate: 1e8, Queues: fifo}, "the queues to one FIFO")
	})
}

func TestTheRemediesForAVethWork(t *testing.T) {
	onVeth(t, func() {
		shell(t, "ip link set near mtu 1400; ethtool -K far rx-gro-list on")
		pasteRemedies(t, "near", Want{Use: XDPSwitch, Rate: 1e8})
		pasteRemedies(t, "far", Want{Use: Node, Rate: 1e8, Queues: fifo})
	})
}

func TestAnInterfaceWithAnAddressIsNotSetAsASwitchPort(t *testing.T) {
	onVeth(t, func() {
		shell(t, "ip address add 192.0.2.1/24 dev near")
		o, err := Set("near", Want{Use: AnySwitch, Rate: 1e8, Queues: fifo})
		if err != nil || len(o.Changed) > 0 || len(o.Refused) != 1 {
			t.Errorf("changed %q, refused %v and gave %v; want one refusal", o.Changed, o.Refused, err)
		}
	})
}

// TestRealDriversAreSetOnce runs itself in a guest. There, eth0 and eth1 are e1000e, and eth2 and eth3 virtio-net.
func TestRealDriversAreSetOnce(t *testing.T) {
	if os.Getenv("XTPLAN_IN_GUEST") != "" {
		setRealDrivers(t)
		return
	}
	machine := guest.Machine{Kernel: guest.Need(t), CPUs: 2, NICs: []guest.NIC{
		{Device: "e1000e", Backend: guest.Hub(0)}, {Device: "e1000e", Backend: guest.Hub(0)},
		{Device: "virtio-net-pci", Backend: guest.Hub(1)}, {Device: "virtio-net-pci", Backend: guest.Hub(1)},
	}}
	testenv.NeedProgram(t, "ethtool")
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	out, err := guest.Run(t, machine, guest.Root{
		Modules:  []string{"e1000e", "virtio_pci", "virtio_net", "sch_htb", "cls_bpf"},
		Programs: []string{"ethtool"},
		Files:    map[string]string{"/test": self},
		Script:   "XTPLAN_IN_GUEST=1 /test -test.v -test.run " + t.Name(),
	}, 5*time.Minute)
	if err != nil {
		t.Error(err)
	}
	t.Log(out)
}

func setRealDrivers(t *testing.T) {
	const up = `for n in 0 1 2 3; do ip link set eth$n up; done
		for n in 0 1 2 3; do until grep -q 1 /sys/class/net/eth$n/carrier; do sleep 0.1; done; done`
	shell(t, up)
	port := Want{Use: AnySwitch, Rate: 1e8, Queues: fifo, Backlog: 300}
	setTwice(t, "eth0", port, "rx-vlan-hw-parse", "the transmit ring to 512", "the advertised speed to 100Mbps",
		"flow control off", "the queues to one FIFO")
	pasteRemedies(t, "eth1", port)
	shell(t, up)
	const show = "for what in -a -g -k; do ethtool $what IF | tail -n +2; done; " +
		"ethtool IF | grep -A 2 'Advertised link'"
	set, pasted := shell(t, strings.ReplaceAll(show, "IF", "eth0")), shell(t, strings.ReplaceAll(show, "IF", "eth1"))
	if set != pasted {
		t.Errorf("Set has left\n%s\nand the remedies\n%s", set, pasted)
	}

	const resets = "cat /sys/class/net/eth0/carrier_down_count"
	before := shell(t, resets)
	setTwice(t, "eth0", Want{Use: TCSwitch, Rate: 1e8, Queues: priorities},
		"the queues to strict", "the byte queue limit")
	if after := shell(t, resets); after != before {
		t.Errorf("setting only the queues has reset the link: its count went from %s to %s", before, after)
	}
	if got := shell(t, "cat /sys/class/net/eth0/queues/tx-0/byte_queue_limits/limit_max"); got != "3125\n" {
		t.Errorf("the byte queue limit is %s, want 3125", got)
	}
	setTwice(t, "eth0", Want{Use: XDPSwitch, Rate: 1e9}) // QEMU's link stays at 1 Gbit/s, whatever is advertised.

	setTwice(t, "eth2", port, "the queues to one FIFO")
	node := Want{Use: Node, Rate: 1e8, Queues: priorities}
	setTwice(t, "eth3", node, "the queues to strict")
	var unknown []string
	for _, f := range findings(t, "eth3", node) {
		if f.Level == Unknown {
			unknown = append(unknown, f.Check)
		}
	}
	if want := []string{"link", "pause", "bql"}; !slices.Equal(unknown, want) {
		t.Errorf("on virtio-net, %q are unknown, want %q", unknown, want)
	}
}
