package doctor

import (
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
)

// rack has one namespace for each host of a plan. Interfaces are named like eth1 and ethA.
type rack struct {
	*testing.T
	plan   *plan.Plan
	wiring wiring
	spaces map[string]*netns.Namespace
}

// newRack cables the named hosts as planned, except that the plugs of the two ends in swap are exchanged.
func newRack(t *testing.T, hosts []string, swap ...End) *rack {
	testenv.NeedRoot(t)
	t.Parallel()
	r := &rack{T: t, plan: benchPlan(t), spaces: map[string]*netns.Namespace{}}
	r.wiring = newWiring(r.plan)
	for _, name := range hosts {
		space, err := netns.New()
		r.must(err)
		t.Cleanup(func() { _ = space.Close() })
		r.spaces[name] = space
	}
	plugged := func(e End) End {
		if i := slices.Index(swap, e); i >= 0 {
			return swap[1-i]
		}
		return e
	}
	for a, b := range r.wiring.far {
		if compareEnds(a, b) < 0 && r.spaces[a.Name] != nil && r.spaces[b.Name] != nil {
			a, b = plugged(a), plugged(b)
			r.must(netns.Cable(r.spaces[a.Name], "eth"+a.Port, r.spaces[b.Name], "eth"+b.Port))
		}
	}
	return r
}

func (r *rack) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rack) config(name string, wait time.Duration) Config {
	cfg := Config{Plan: r.plan, Name: name, Interfaces: map[string]string{}, Wait: wait}
	for _, e := range r.wiring.ends(name) {
		if r.spaces[r.wiring.far[e].Name] != nil {
			cfg.Interfaces[e.Port] = "eth" + e.Port
		}
	}
	return cfg
}

func (r *rack) examine(cfg Config) (report *Report) {
	if err := r.spaces[cfg.Name].Do(func() (err error) {
		report, err = Examine(r.Context(), cfg)
		return err
	}); err != nil {
		r.Error(err)
		return &Report{}
	}
	return report
}

// longWait never expires if all doctors receive each other's hellos.
const longWait = 30 * time.Second

// examineAll runs a doctor on every host at once.
func (r *rack) examineAll(adjust ...func(*Config)) map[string]*Report {
	var all sync.WaitGroup
	var mu sync.Mutex
	reports := map[string]*Report{}
	for name := range r.spaces {
		cfg := r.config(name, longWait)
		for _, f := range adjust {
			f(&cfg)
		}
		all.Go(func() {
			report := r.examine(cfg)
			mu.Lock()
			defer mu.Unlock()
			reports[name] = report
		})
	}
	all.Wait()
	return reports
}

func (r *rack) load(name string, mode dataplane.Mode) (s *dataplane.Switch) {
	interfaces := map[int]string{}
	for label, iface := range r.config(name, 0).Interfaces {
		number, _ := strconv.Atoi(label)
		interfaces[number] = iface
	}
	sw := r.plan.Switches[slices.IndexFunc(r.plan.Switches, func(sw plan.Switch) bool { return sw.Name == name })]
	r.must(r.spaces[name].Do(func() (err error) {
		s, err = dataplane.Load(sw, dataplane.Config{Interfaces: interfaces, Mode: mode})
		return err
	}))
	r.Cleanup(func() { _ = s.Close() })
	return s
}

func (r *rack) link(e End, change func(netlink.Link) error) {
	r.Helper()
	r.must(r.spaces[e.Name].Do(func() error {
		link, err := netlink.LinkByName("eth" + e.Port)
		if err != nil {
			return err
		}
		return change(link)
	}))
}

// want requires a finding at that level, whose message and remedy hold all the words.
func want(t testing.TB, findings []Finding, level Level, words ...string) {
	t.Helper()
	var seen []string
	for _, f := range findings {
		text := f.Message + "; " + f.Remedy
		if f.Level == level && !slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(text, w) }) {
			return
		}
		seen = append(seen, string(f.Level)+": "+text)
	}
	t.Errorf("no %s with %q among:\n%s", level, words, strings.Join(seen, "\n"))
}

func wantFailures(t testing.TB, r *Report, n int) {
	t.Helper()
	if r.Count(Failure) != n || (r.Verdict == "fail") != (n > 0) {
		t.Errorf("want %d failures: %+v", n, r)
	}
}
