package netns

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sync/errgroup"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func newNamespace(t *testing.T) *Namespace {
	t.Helper()
	testenv.NeedRoot(t)
	n, err := New()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { n.Close() })
	return n
}

func currentNamespaceID() string {
	id, _ := os.Readlink("/proc/thread-self/ns/net")
	return id
}

func veths() (names []string, err error) {
	links, err := Dump(netlink.LinkList)
	for _, l := range links {
		if l.Type() == "veth" {
			names = append(names, l.Attrs().Name)
		}
	}
	return names, err
}

func TestParallelSetUpLeavesTheHostUnchanged(t *testing.T) {
	hub, host := newNamespace(t), currentNamespaceID()
	var group errgroup.Group
	for i := range 16 {
		leaf, name := newNamespace(t), fmt.Sprint("xtleaf", i)
		group.Go(func() error {
			if err := Cable(hub, name, leaf, "xtuplink"); err != nil {
				return err
			}
			if currentNamespaceID() != host {
				return errors.New("a thread stayed behind in a namespace")
			}
			return leaf.Do(func() error {
				runtime.Gosched()
				if names, err := veths(); err != nil || !slices.Equal(names, []string{"xtuplink"}) {
					return errors.Join(err, fmt.Errorf("a leaf has %v", names))
				}
				return nil
			})
		})
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
	names, err := veths()
	if err != nil || slices.ContainsFunc(names, func(n string) bool {
		return n == "xtuplink" || strings.HasPrefix(n, "xtleaf")
	}) {
		t.Fatalf("the host has %v (%v)", names, err)
	}
}

func TestChildProcessInheritsTheNamespace(t *testing.T) {
	n := newNamespace(t)
	testenv.NeedProgram(t, "readlink")
	var inside string
	var child []byte
	if err := n.Do(func() (err error) {
		inside = currentNamespaceID()
		child, err = exec.Command("readlink", "/proc/self/ns/net").Output()
		return err
	}); err != nil {
		t.Fatal(err)
	}
	if inside == currentNamespaceID() || strings.TrimSpace(string(child)) != inside {
		t.Fatalf("host %s, inside %s, child %s", currentNamespaceID(), inside, child)
	}
}

func TestCabledInterfacesHaveNoIPv6Address(t *testing.T) {
	n := newNamespace(t)
	if err := Cable(n, "a", n, "b"); err != nil {
		t.Fatal(err)
	}
	var addresses []netlink.Addr
	err := n.Do(func() (err error) {
		addresses, err = netlink.AddrList(nil, netlink.FAMILY_V6)
		return err
	})
	if err != nil || len(addresses) > 0 {
		t.Fatal(addresses, err)
	}
}

func TestLongNameIsRefusedRatherThanCut(t *testing.T) {
	n := newNamespace(t)
	if err := Cable(n, "a", n, "flight-computer-1"); err == nil || !strings.Contains(err.Error(), "1 to 15 bytes") {
		t.Fatal(err)
	}
}

func TestClosedNamespaceRunsNothing(t *testing.T) {
	n := newNamespace(t)
	n.Close()
	ran := false
	if err := n.Do(func() error {
		ran = true
		return nil
	}); err == nil || ran {
		t.Fatalf("ran: %v, error: %v", ran, err)
	}
}

func TestInterruptedDumpIsRepeated(t *testing.T) {
	calls := 0
	got, err := Dump(func() (int, error) {
		if calls++; calls < 3 {
			return calls, netlink.ErrDumpInterrupted
		}
		return calls, nil
	})
	if got != 3 || err != nil {
		t.Fatal(got, err)
	}
}
