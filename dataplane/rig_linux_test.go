package dataplane

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
)

// waitLimit bounds waits that end at once unless the test fails.
const waitLimit = 10 * time.Second

// rig is a namespace for switches whose interface pN is cabled to hN in a second one.
type rig struct {
	testing.TB
	mode          Mode
	ports         int
	inside, hosts *netns.Namespace
	socket        *afpacket.Socket
}

func inBothModes(t *testing.T, ports int, test func(r *rig)) {
	t.Parallel()
	for _, mode := range []Mode{XDP, TC} {
		t.Run(string(mode), func(t *testing.T) {
			t.Parallel()
			test(newRig(t, mode, ports))
		})
	}
}

func newRig(t testing.TB, mode Mode, ports int) *rig {
	testenv.NeedRoot(t)
	r := &rig{TB: t, mode: mode, ports: ports}
	r.inside, r.hosts = r.namespace(), r.namespace()
	var names []string
	for port := 1; port <= ports; port++ {
		names = append(names, fmt.Sprint("h", port))
		r.must(netns.Cable(r.inside, fmt.Sprint("p", port), r.hosts, names[port-1]))
	}
	r.socket = r.open(names...)
	return r
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) wantError(err error, want string) {
	r.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		r.Errorf("got error %v, want one with %q", err, want)
	}
}

func (r *rig) namespace() *netns.Namespace {
	ns, err := netns.New()
	r.must(err)
	r.Cleanup(func() { ns.Close() })
	return ns
}

func (r *rig) open(names ...string) (s *afpacket.Socket) {
	r.must(r.hosts.Do(func() (err error) {
		s, err = afpacket.Open(names, 16<<20)
		return err
	}))
	r.Cleanup(func() { s.Close() })
	return s
}

func (r *rig) config() Config {
	cfg := Config{Mode: r.mode, Interfaces: map[int]string{}}
	for port := 1; port <= r.ports; port++ {
		cfg.Interfaces[port] = fmt.Sprint("p", port)
	}
	return cfg
}

func (r *rig) tryLoad(name string, cfg Config, rules ...plan.Rule) (s *Switch, err error) {
	sw := plan.Switch{Name: name, Rules: rules}
	for port := 1; port <= r.ports; port++ {
		sw.Ports = append(sw.Ports, plan.Port{Port: port})
	}
	err = r.inside.Do(func() error {
		s, err = Load(sw, cfg)
		return err
	})
	if err == nil {
		r.Cleanup(func() { s.Close() })
	}
	return s, err
}

func (r *rig) loadWith(cfg Config, rules ...plan.Rule) *Switch {
	r.Helper()
	s, err := r.tryLoad("fwd@A", cfg, rules...)
	r.must(err)
	return s
}

func (r *rig) load(rules ...plan.Rule) *Switch {
	r.Helper()
	return r.loadWith(r.config(), rules...)
}

func (r *rig) find() (found []*Switch) {
	r.must(r.inside.Do(func() (err error) {
		found, err = Find()
		return err
	}))
	for _, s := range found {
		r.Cleanup(func() { s.Close() })
	}
	return found
}

func (r *rig) status(s *Switch) Status {
	r.Helper()
	status, err := s.Status()
	r.must(err)
	return status
}

func framesIn(t Totals) int {
	refused := t.OverRate + t.Duplicates + t.OutsideWindow + t.OverCount + t.Stale
	return int(t.Forwarded + t.NotVL + t.NoRule + t.BadType + t.BadLength + refused)
}

// awaitVerdicts waits until the switch has counted that many frames.
func (r *rig) awaitVerdicts(s *Switch, frames int) Status {
	r.Helper()
	for start := time.Now(); ; time.Sleep(time.Millisecond) {
		t := r.status(s).Totals
		if framesIn(t) >= frames {
			return r.status(s)
		}
		if time.Since(start) > waitLimit {
			r.Fatalf("of %d frames, the switch saw %+v", frames, t)
		}
	}
}

// on changes an interface of a namespace.
func (r *rig) on(ns *netns.Namespace, name string, change func(netlink.Link) error) {
	r.Helper()
	r.must(ns.Do(func() error {
		link, err := netlink.LinkByName(name)
		if err != nil {
			return err
		}
		return change(link)
	}))
}

func frame(vl uint16) []byte {
	f, _ := afdx.Build(make([]byte, afdx.MinFrame), afdx.Header{VL: vl}, 17)
	return f
}

// receive waits for that many copies, reads any more that have arrived, and returns them by host.
func (r *rig) receive(copies int) map[int][][]byte {
	r.Helper()
	got := map[int][][]byte{}
	buf := make([]byte, afdx.MaxFrame)
	for start := time.Now(); ; {
		n, iface, _, err := r.socket.Receive(buf)
		r.must(err)
		switch {
		case n > 0:
			got[iface+1] = append(got[iface+1], slices.Clone(buf[:n]))
			copies--
		case copies <= 0:
			return got
		case time.Since(start) > waitLimit:
			r.Fatalf("%d copies are missing; hosts %v have some", copies, slices.Sorted(maps.Keys(got)))
		default:
			r.socket.Wait(waitLimit, true)
		}
	}
}

// reaches sends a frame from a host, and requires one copy at each of those hosts.
func (r *rig) reaches(from int, vl uint16, hosts ...int) {
	r.Helper()
	r.must(r.socket.Send(from-1, frame(vl)))
	var got []int
	for host, frames := range r.receive(len(hosts)) {
		got = append(got, slices.Repeat([]int{host}, len(frames))...)
	}
	if slices.Sort(got); !slices.Equal(got, hosts) {
		r.Fatalf("vl %d from host %d reached %v, want %v", vl, from, got, hosts)
	}
}

func rule(in int, vl uint16, out ...int) plan.Rule { return plan.Rule{In: in, VL: vl, Out: out} }

func policed(r plan.Rule, interval time.Duration, burst int) plan.Rule {
	r.Police = &plan.Police{Interval: interval, Burst: burst, MaxFrame: 1518}
	return r
}
