package ports

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/sys/nic"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

const (
	base10, base100, base1000, base2500 nic.Mode = 1, 3, 5, 47
)

// matching returns a port that is as the model assumes it.
func matching() (State, Want) {
	all := []nic.Mode{base10, base100, base1000}
	s := State{
		Settings: nic.Settings{
			Name: "eth1", Driver: "igb", MTU: 1500, Carrier: true,
			Link:      &nic.Link{Speed: 100e6, Negotiated: true, Supported: all, Advertised: all},
			Pause:     &nic.Pause{},
			Ring:      &nic.Ring{Size: 256, Max: 4096},
			Queues:    &nic.Queues{Count: 1, Max: 8, Combined: true},
			ByteLimit: &nic.ByteLimit{Max: 3125},
			Offloads:  map[string]nic.Offload{"tx-checksum-ip-generic": {On: true}},
		},
		Discipline: qdisc.State{Kind: "bfifo", Own: true, LimitBytes: 9000},
		CPUs:       4,
	}
	return s, Want{Use: AnySwitch, Rate: 100e6, Queues: qdisc.Queues{LimitBytes: 9000}, Backlog: 224}
}

func withPriorities(s *State, w *Want) {
	w.Use = TCSwitch
	w.Latency = time.Millisecond
	w.Queues.Priorities = map[uint16]int{1: 7}
	s.Discipline.Prioritised = true
	s.Classifies = true
}

func TestWhatDoesNotMatterToAPortIsNoFinding(t *testing.T) {
	for name, change := range map[string]func(*State, *Want){
		"nothing":                       func(*State, *Want) {},
		"priority queues":               withPriorities,
		"a jumbo MTU at a node":         func(s *State, w *Want) { s.MTU, w.Use = 9000, Node },
		"an MTU that the driver allows": func(s *State, _ *Want) { s.MTU = 3046 },
		"a small ring at TC":            func(_ *State, w *Want) { w.Use, w.Backlog = TCSwitch, 9999 },
		"the discipline under XDP":      func(s *State, w *Want) { s.Discipline, w.Use = qdisc.State{}, XDPSwitch },
		"BQL without priorities":        func(s *State, _ *Want) { s.ByteLimit = nil },
		"a stripped tag at TC": func(s *State, w *Want) {
			s.Offloads["rx-vlan-hw-parse"] = nic.Offload{On: true}
			w.Use = TCSwitch
		},
		"a checksum that a real NIC completes": func(_ *State, w *Want) { w.Use = Node },
		"PAUSE that follows the link": func(s *State, w *Want) {
			s.Driver, w.Use = "i40e", TCSwitch
			s.Pause.Negotiated = true
		},
	} {
		s, w := matching()
		change(&s, &w)
		for _, f := range Check(s, w) {
			t.Errorf("%s: %s", name, f.Message)
		}
	}
}

func TestEachDifferenceHasItsLevelAndRemedy(t *testing.T) {
	type result struct {
		check       string
		level       Level
		words       string // of the message or the remedy
		correctable bool
	}
	for want, change := range map[result]func(*State, *Want){
		{"mtu", Failure, "ip link set eth1 mtu 1500", true}: func(s *State, _ *Want) { s.MTU = 1400 },
		{"mtu", Warning, "above 3046", true}:                func(s *State, _ *Want) { s.MTU = 3047 },
		{"mtu", Warning, "above 1500", true}:                func(s *State, _ *Want) { s.Driver, s.MTU = "igc", 1501 },
		{"mtu", Unknown, "may refuse", true}: func(s *State, _ *Want) {
			s.Driver, s.MTU, s.CPUs = "other", 2000, 1
		},

		{"offload", Unknown, "cannot be read", false}: func(s *State, _ *Want) { s.Offloads = nil },
		{"offload", Failure, "ethtool -K eth1 rx-fcs off", true}: func(s *State, _ *Want) {
			s.Offloads["rx-fcs"] = nic.Offload{On: true}
		},
		{"offload", Warning, "keeps it on", false}: func(s *State, _ *Want) {
			s.Offloads["rx-vlan-hw-parse"] = nic.Offload{On: true, Fixed: true}
		},
		{"offload", Warning, "tx-checksum-ip-generic off", true}: func(s *State, w *Want) {
			s.Driver, w.Use = "virtio_net", Node
		},

		{"queues", Unknown, "does not report", false}:           func(s *State, _ *Want) { s.Queues = nil },
		{"queues", Warning, "ethtool -L eth1 combined 1", true}: func(s *State, _ *Want) { s.Queues.Count = 4 },
		{"queues", Unknown, "is not known", false}:              func(s *State, _ *Want) { s.Driver = "other" },
		{"queues", Warning, "a transmit ring for each", false}:  func(s *State, _ *Want) { s.Driver = "ixgbe" },
		{"queues", Failure, "ethtool -L eth1 combined 4", true}: func(s *State, w *Want) {
			s.Driver, s.Queues.Count, w.Use = "i40e", 3, XDPSwitch
		},
		{"queues", Warning, "at most 8", false}: func(s *State, _ *Want) { s.Driver, s.CPUs = "mlx5_core", 9 },

		{"ring", Unknown, "does not report", false}:       func(s *State, _ *Want) { s.Ring = nil },
		{"ring", Unknown, "no backlog is proved", false}:  func(_ *State, w *Want) { w.Backlog = -1 },
		{"ring", Warning, "ethtool -G eth1 tx 512", true}: func(_ *State, w *Want) { w.Backlog = 225 },
		{"ring", Failure, "ethtool -G eth1 tx 1024", true}: func(_ *State, w *Want) {
			w.Use, w.Backlog = XDPSwitch, 992
		},
		{"ring", Warning, "at most 4096", true}: func(_ *State, w *Want) { w.Backlog = 5000 },
		{"ring", Warning, "at most 256", false}: func(s *State, w *Want) {
			s.Ring.Max, w.Backlog = 256, 300
		},

		{"link", Unknown, "does not report", false}:              func(s *State, _ *Want) { s.Link = nil },
		{"link", Warning, "ethtool -s eth1 advertise 0x8", true}: func(s *State, _ *Want) { s.Link.Speed = 1e9 },
		{"link", Warning, "may negotiate", true}:                 func(s *State, _ *Want) { s.Carrier = false },
		{"link", Failure, "lower the topology's rate", false}:    func(_ *State, w *Want) { w.Rate = 10e9 },
		{"link", Warning, "a rate of 100Mbps", false}:            func(_ *State, w *Want) { w.Rate = 50e6 },
		{"link", Failure, "advertise 0x800000000000", true}: func(s *State, w *Want) {
			s.Link.Supported, w.Rate = []nic.Mode{base100, base2500}, 2.5e9
		},
		{"link", Warning, "a rate of 1Gbps", false}: func(s *State, _ *Want) { // The link would stay down.
			s.Link.Speed, s.Link.Partner = 1e9, []nic.Mode{base1000, base2500}
		},
		{"link", Warning, "runs at 1Gbps", false}: func(s *State, _ *Want) { // Advertising has not helped.
			s.Link.Speed, s.Link.Advertised = 1e9, []nic.Mode{base100}
		},

		{"pause", Unknown, "does not report", false}:          func(s *State, _ *Want) { s.Pause = nil },
		{"pause", Warning, "autoneg off rx off tx off", true}: func(s *State, _ *Want) { s.Pause.Receive = true },
		{"pause", Warning, "may negotiate", true}:             func(s *State, _ *Want) { s.Pause.Negotiated = true },
		{"pause", Warning, "ethtool -A eth1 rx off tx off", true}: func(s *State, w *Want) {
			s.Driver, s.Pause.Transmit, w.Use = "ice", true, Node
		},

		{"qdisc", Warning, "fq_codel", true}: func(s *State, _ *Want) {
			s.Discipline = qdisc.State{Kind: "fq_codel"}
		},
		{"qdisc", Warning, "a limit of 1 ", true}: func(s *State, _ *Want) { s.Discipline.LimitBytes = 1 },
		{"qdisc", Warning, "another plan", true}: func(s *State, w *Want) {
			withPriorities(s, w)
			s.Classifies = false
		},

		{"bql", Warning, "more than 3125 bytes", true}: func(s *State, w *Want) {
			withPriorities(s, w)
			s.ByteLimit.Max++
		},
		{"bql", Warning, "add 350us to switch_latency", false}: func(s *State, w *Want) {
			withPriorities(s, w)
			w.Latency = 349 * time.Microsecond
		},
		{"bql", Unknown, "send_delay", false}: func(s *State, w *Want) {
			withPriorities(s, w)
			w.Use = Node
		},
		{"bql", Unknown, "whole transmit ring", false}: func(s *State, w *Want) {
			withPriorities(s, w)
			s.Driver = "virtio_net"
		},
	} {
		s, w := matching()
		change(&s, &w)
		found := Check(s, w)
		if len(found) != 1 {
			t.Errorf("want only %+v, got %+v", want, found)
			continue
		}
		f := found[0]
		got := result{f.Check, f.Level, f.Message + "; " + f.Remedy, f.Correctable()}
		if strings.Contains(got.words, want.words) {
			got.words = want.words
		}
		if got != want {
			t.Errorf("want %+v\n got %+v", want, got)
		}
	}
}

func routed(t *testing.T, network string) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("bench", []byte(`
tolerate: {nodes: 0, switches: 0}
network: {switches: [hub], rate: 1Gbps, `+network+`}
nodes: {left: hub, right: hub, sink: {at: hub, rate: 100Mbps}}
flows:
  - {name: bulk, from: left, to: [sink], bag: 1ms, max_frame: 1518, jitter: 99ms}
  - {name: alarm, from: right, to: [sink], bag: 128ms, max_frame: 64, priority: high}
`))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func wantTowardsSink(t *testing.T, p *plan.Plan, use Use) Want {
	t.Helper()
	wants, err := Wants(p, "hub@A", use)
	if err != nil {
		t.Fatal(err)
	}
	for _, w := range wants {
		if w.Rate == 100e6 {
			return w
		}
	}
	t.Fatalf("no port has the sink's rate: %+v", wants)
	return Want{}
}

func TestABacklogOfLongFramesIsCountedInFrames(t *testing.T) {
	// The burst is 100 frames. In bytes it is as much as 1,830 of the shortest.
	if got := wantTowardsSink(t, routed(t, "queueing: fifo"), XDPSwitch).Backlog; got < 100 || got > 200 {
		t.Errorf("the backlog is %d frames, want a little over 100", got)
	}
}

func TestPrioritiesMakeASwitchTakeTCUnlessItsModeIsGiven(t *testing.T) {
	p := routed(t, "queueing: priority")
	got := []Use{wantTowardsSink(t, p, AnySwitch).Use, wantTowardsSink(t, p, XDPSwitch).Use}
	if want := []Use{TCSwitch, XDPSwitch}; !slices.Equal(got, want) {
		t.Errorf("the uses are %v, want %v", got, want)
	}
}
