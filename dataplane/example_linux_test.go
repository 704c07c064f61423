package dataplane_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func TestTheExampleRunsAndLeavesNoSwitch(t *testing.T) {
	testenv.NeedRoot(t)
	inside, hosts := newNamespace(t), newNamespace(t)
	for _, name := range []string{"port1", "port2"} {
		if err := netns.Cable(inside, name, hosts, name); err != nil {
			t.Fatal(err)
		}
	}
	var out strings.Builder
	if err := inside.Do(func() error { return runSwitch(&out) }); err != nil {
		t.Fatal(err)
	}
	want := regexp.MustCompile(`^fwd@A has 2 ports and ([1-9]\d*) rules\nreplaced (\d+) rules\n$`)
	if rules := want.FindStringSubmatch(out.String()); rules == nil || rules[1] != rules[2] {
		t.Errorf("the example printed %q, want a match of %s with equal counts", out.String(), want)
	}
	var left []*dataplane.Switch
	err := inside.Do(func() (err error) {
		left, err = dataplane.Find()
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	if len(left) != 0 {
		t.Errorf("the example left %d switches loaded", len(left))
	}
}

func newNamespace(t *testing.T) *netns.Namespace {
	t.Helper()
	ns, err := netns.New()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { ns.Close() })
	return ns
}
