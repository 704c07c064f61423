package doctor

import (
	"context"
	"os/exec"
	"sync"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/switchtap"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

var (
	planeA = []string{"fwd@A", "aft@A", "gyro", "computer", "fin"}
	fwd1   = End{"fwd@A", "1"} // to gyro
	fwd2   = End{"fwd@A", "2"} // to computer
	fwd3   = End{"fwd@A", "3"} // to aft@A
)

func TestARackCabledAsPlannedPasses(t *testing.T) {
	r := newRack(t, append([]string{"fwd@B", "aft@B"}, planeA...))
	for name, report := range r.examineAll() {
		wantFailures(t, report, 0)
		for _, e := range r.wiring.ends(name) {
			want(t, report.Findings, OK, e.portLabel(), "leads to "+r.wiring.far[e].String())
		}
	}
}

func TestTwoSwappedCablesAreNamed(t *testing.T) {
	for name, mode := range map[string]dataplane.Mode{
		"bare": dataplane.Auto, "xdp": dataplane.XDP, "tc": dataplane.TC,
	} {
		t.Run(name, func(t *testing.T) {
			r := newRack(t, planeA, fwd1, fwd3)
			if mode != dataplane.Auto {
				r.load("fwd@A", mode)
				r.load("aft@A", mode)
			}
			reports := r.examineAll()
			want(t, reports["fwd@A"].Findings, Failure,
				"port 1 (eth1) of fwd@A should lead to gyro plane A, and leads to aft@A port 2",
				"swap the cables in eth1 and eth3")
			want(t, reports["aft@A"].Findings, Failure,
				"should lead to fwd@A port 3, and leads to fwd@A port 1",
				"at fwd@A, swap the cables in port 1 and port 3")
			for name, n := range map[string]int{"fwd@A": 2, "aft@A": 1, "gyro": 1, "computer": 0, "fin": 0} {
				wantFailures(t, reports[name], n)
			}
		})
	}
}

func TestPlanesSwappedAtANodeAreNamed(t *testing.T) {
	reports := newRack(t, []string{"fwd@A", "fwd@B", "gyro"}, End{"gyro", "A"}, End{"gyro", "B"}).examineAll()
	want(t, reports["gyro"].Findings, Failure,
		"plane A (ethA) of gyro should lead to fwd@A port 1, and leads to fwd@B port 1",
		"swap the cables in ethA and ethB", "--iface")
	want(t, reports["fwd@B"].Findings, Failure, "at gyro, swap the cables in plane A and plane B")
}

func TestADeadCableIsDistinguishedFromASilentNeighbour(t *testing.T) {
	r := newRack(t, []string{"fwd@A", "gyro", "computer"})
	r.link(End{"gyro", "A"}, netlink.LinkSetDown)
	report := r.examine(r.config("fwd@A", 200*time.Millisecond))
	want(t, report.Findings, Failure, "port 1 (eth1) of fwd@A has no carrier: the cable to gyro plane A is dead")
	want(t, report.Findings, Unknown, "port 2 (eth2) of fwd@A has a carrier, but no doctor answered",
		"run doctor on computer")
	want(t, report.Findings, Unknown, "add --port 3=INTERFACE")
	wantFailures(t, report, 1)
}

func TestAWaitingDoctorFindsNeighboursThatStartLater(t *testing.T) {
	r := newRack(t, []string{"fwd@A", "gyro", "computer"})
	waited := make(chan *Report)
	go func() { waited <- r.examine(r.config("fwd@A", longWait)) }()
	want(t, r.examine(r.config("gyro", longWait)).Findings, OK, "leads to fwd@A port 1")
	want(t, r.examine(r.config("computer", longWait)).Findings, OK, "leads to fwd@A port 2")
	report := <-waited
	want(t, report.Findings, OK, "leads to gyro plane A")
	want(t, report.Findings, OK, "leads to computer plane A")
}

func TestHostsAndTablesOnAnotherPlanAreNamed(t *testing.T) {
	r := newRack(t, []string{"fwd@A", "gyro"})
	r.load("fwd@A", dataplane.TC)
	other := benchPlan(t)
	other.Switches[0].Rules = other.Switches[0].Rules[1:]
	reports := r.examineAll(func(cfg *Config) {
		if cfg.Name == "fwd@A" {
			cfg.Plan, cfg.Interfaces = other, nil
		}
	})
	want(t, reports["gyro"].Findings, Failure, "fwd@A, on ", "has a different plan")
	want(t, reports["fwd@A"].Findings, Failure, "runs with a table that is not this plan's")
}

func TestAJumboMTUAndAnOffloadAreNamedAndLeftAsTheyAre(t *testing.T) {
	testenv.NeedProgram(t, "ethtool")
	r := newRack(t, []string{"fwd@A", "gyro"})
	r.link(fwd1, func(l netlink.Link) error { return netlink.LinkSetMTU(l, 9000) })
	shell := func(script string) (out []byte) {
		r.must(r.spaces["fwd@A"].Do(func() (err error) {
			out, err = exec.Command("sh", "-ec", script).Output()
			return err
		}))
		return out
	}
	const show = "ip -details link; ethtool -k eth1"
	before := shell("ethtool -K eth1 rx-gro-list on; " + show)
	report := r.examine(r.config("fwd@A", time.Millisecond))
	want(t, report.Findings, Warning, "eth1 has a jumbo MTU of 9000", "ip link set eth1 mtu 1500")
	want(t, report.Findings, Warning, "ethtool -K eth1 rx-gro-list off")
	want(t, report.Findings, OK, "loads the switch, in XDP and at TC")
	if after := shell(show); string(after) != string(before) {
		t.Errorf("before:\n%s\nafter:\n%s", before, after)
	}
}

// startSending makes a node send on its channel of plane A. stop ends that, and returns the number of frames.
func (r *rack) startSending(node string) (stop func() uint64) {
	var socket *afpacket.Socket
	r.must(r.spaces[node].Do(func() (err error) {
		socket, err = afpacket.Open([]string{"ethA"}, 0)
		return err
	}))
	var vl uint16
	for id := range r.wiring.sends[End{node, "A"}] {
		vl = max(vl, id)
	}
	frame, _ := afdx.Build(make([]byte, afdx.MaxFrame), afdx.Header{VL: vl}, 100)
	ctx, cancel := context.WithTimeout(r.Context(), longWait)
	var sending sync.WaitGroup
	var sent uint64
	sending.Go(func() {
		defer socket.Close()
		for ; ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
			if socket.Send(0, frame) == nil {
				sent++
			}
		}
	})
	return func() uint64 {
		cancel()
		sending.Wait()
		return sent
	}
}

func TestARunsOwnFramesShowTheCablesOfALoadedSwitch(t *testing.T) {
	for name, c := range map[string]struct {
		swap     []End
		captured bool
		level    Level
		words    string
	}{
		"right": {nil, false, OK, "(eth1) of fwd@A receives only ids that gyro plane A sends"},
		"swapped": {
			[]End{fwd1, fwd2},
			false,
			Failure,
			"the ids fit gyro plane A; swap the cables in eth2 and eth1",
		},
		"right, captured": {nil, true, OK, "frames with ids that gyro plane A sends"},
		"swapped, captured": {
			[]End{fwd1, fwd2},
			true,
			Failure,
			"(eth2) of fwd@A should lead to computer plane A, and none of the frames",
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRack(t, []string{"fwd@A", "gyro", "computer"}, c.swap...)
			sw := r.load("fwd@A", dataplane.XDP)
			if c.captured {
				tap, err := switchtap.Open(sw, 0)
				r.must(err)
				defer tap.Close()
			}
			stop := r.startSending("gyro")
			report := r.examine(r.config("fwd@A", time.Second))
			sent := stop()
			want(t, report.Findings, c.level, c.words)
			status, err := sw.Status()
			if n := status.Totals; err != nil || n.Forwarded+n.OverRate+n.NoRule != sent {
				t.Errorf("the switch was disturbed: of %d frames it counted %+v (%v)", sent, n, err)
			}
		})
	}
}
