package doctor

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// The send delay is longer than any stall, so that late wake-ups never fail a test.
const bench = `
tolerate: {nodes: 0, switches: 1}
network: {switches: [fwd, aft], links: [{between: [fwd, aft], rate: 1Gbps}], cross_links: {max: 2}, send_delay: 1s}
nodes: {gyro: fwd, computer: fwd, fin: aft}
tasks: [{name: roll, period: 10s, wcet: 1ms, sensors: [gyro], replicas: [computer], actuators: [fin]}]
`

func benchPlan(t *testing.T) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("bench", []byte(bench))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestEachProblemOfAPortHasItsLevelAndRemedy(t *testing.T) {
	for _, c := range []struct {
		breakPort func(*port)
		level     Level
		remedy    string
	}{
		{func(*port) {}, OK, ""},
		{func(p *port) { p.halfDuplex = true }, Failure, "autoneg on"},
		{func(p *port) { p.up = false }, Failure, "ip link set eth1 up"},
		{func(p *port) { p.master = "bond0" }, Failure, "nomaster"},
		{func(p *port) { p.addresses = []string{"192.0.2.1"} }, Failure, "SSH and PTP"},
		{func(p *port) { p.addresses, p.role = []string{"192.0.2.1"}, nodeRole }, Warning, "SSH and PTP"},
		{func(p *port) { p.nativeXDP = false }, Warning, "whose driver has it"},
		{func(p *port) { p.xdpKnown = false }, Unknown, "falls back to TC"},
		{func(p *port) { p.program, p.ownerKnown = "XDP", true }, Failure, "bpftool"},
		{func(p *port) { p.program = "XDP" }, Unknown, "as root"},
		{func(p *port) { p.owner = "aft@A" }, Failure, "unload --name aft@A"},
	} {
		p := port{End: End{"fwd@A", "3"}, role: switchRole,
			nic: nic{
				iface:     "eth1",
				mtu:       1500,
				ethernet:  true,
				up:        true,
				carrier:   true,
				speed:     1e9,
				xdpKnown:  true,
				nativeXDP: true,
			}}
		c.breakPort(&p)
		got := p.findings(nil)
		if len(got) != 1 || got[0].Level != c.level || !strings.Contains(got[0].Remedy, c.remedy) {
			t.Errorf("want %s and %q, got %+v", c.level, c.remedy, got)
		}
	}
}

func TestWakeUpsFailOnlyIfOverOneInTwentyIsLate(t *testing.T) {
	for lateOnes, level := range map[int]Level{0: OK, 4: Warning, 6: Failure} {
		late := append(slices.Repeat([]time.Duration{2 * time.Millisecond}, lateOnes),
			make([]time.Duration, 100-lateOnes)...)
		f := checkWakeUps(late, true, time.Millisecond)
		if f.Level != level || level != OK && !strings.Contains(f.Remedy, "4.5ms") {
			t.Errorf("%d late: %+v", lateOnes, f)
		}
	}
}

func TestANeighboursClockAndAOneWayCableAreNamed(t *testing.T) {
	for words, breakPort := range map[string]func(*port){
		"gyro, on box, has a TAI offset of 37s, and this host one of 0s": func(p *port) {
			p.neighbour.Offset = 37 * time.Second
		},
		"gyro, on box, has a clock 9s away":                   func(p *port) { p.clockDifference = 9 * time.Second },
		"from gyro plane A, but its own frames do not arrive": func(p *port) { p.unechoed = oneWayHellos },
	} {
		p := &port{
			End:       End{"fwd@A", "1"},
			nic:       nic{up: true, carrier: true},
			neighbour: &hello{From: End{"gyro", "A"}, Host: "box"},
		}
		c := cableChecker{wiring: newWiring(benchPlan(t)), ports: []*port{p}}
		named := func(f Finding) bool { return f.Level == Failure && strings.Contains(f.Message, words) }
		before := slices.ContainsFunc(c.findings(), named)
		if breakPort(p); before || !slices.ContainsFunc(c.findings(), named) {
			t.Errorf("want %q, got %+v", words, c.findings())
		}
	}
}

func FuzzHello(f *testing.F) {
	testenv.Seed(f, hello{From: End{"fwd@A", "2"}, Host: "box", ID: 7}.frame())
	testenv.Seed(f, hello{From: End{"\x1b[2J", "2"}, ID: 7}.frame())
	f.Fuzz(func(t *testing.T, frame []byte) {
		h, ok := parseHello(frame)
		again, _ := parseHello(append(h.frame(), 0xde, 0xad))
		if ok && (again != h || strings.Contains(h.From.Name, "\x1b")) {
			t.Fatalf("%+v came back as %+v", h, again)
		}
	})
}
