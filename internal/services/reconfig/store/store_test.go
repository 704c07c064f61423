package store

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/services/reconfig/manager"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
)

var (
	_     manager.Store = (*Manager)(nil)
	owner               = Owner{"0123456789abcdef", "fwd@A"}
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAGuardRestoresItsLastSavedState(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "folder")
	last := guard.SavedState{}
	for _, next := range []guard.SavedState{{Seq: 1}, {Seq: 2, Table: []byte("rules")}, {Seq: 1 << 60}, {}} {
		g, err := OpenGuard(dir, owner)
		must(t, err)
		if !reflect.DeepEqual(g.Saved, last) {
			t.Errorf("it saved %+v, and found %+v", last, g.Saved)
		}
		must(t, errors.Join(g.Save(next), g.Close()))
		last = next
	}
}

func TestAFolderServesOneProcessOfOneOwner(t *testing.T) {
	dir := t.TempDir()
	refused := func(o Owner, want string) {
		t.Helper()
		if _, err := OpenGuard(dir, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	g, err := OpenGuard(dir, owner)
	must(t, err)
	refused(owner, "another process")
	must(t, errors.Join(g.Save(guard.SavedState{Seq: 3}), g.Close()))
	refused(Owner{"other", owner.Name}, "another plan")
	refused(Owner{owner.Plan, "aft@A"}, `the state of "fwd@A"`)
	must(t, os.Truncate(filepath.Join(dir, guardStateFile), 33))
	refused(owner, "is damaged")
	must(t, os.Truncate(filepath.Join(dir, ownerFile), 9))
	refused(owner, "not from this version")
}

// withManager opens a manager's folder, calls use, closes the folder, and returns the warnings.
func withManager(t *testing.T, dir string, use func(*Manager)) (warnings []string) {
	t.Helper()
	m, err := OpenManager(dir, owner, func(message string) { warnings = append(warnings, message) })
	must(t, err)
	use(m)
	must(t, m.Close())
	return warnings
}

func wantLog(t *testing.T, want string) func(*Manager) {
	return func(m *Manager) {
		t.Helper()
		if got := string(bytes.Join(m.Entries(), []byte(" "))); got != want {
			t.Errorf("the log is %q, want %q", got, want)
		}
	}
}

func TestAnEarlierIndexReplacesTheRestOfTheLog(t *testing.T) {
	dir := t.TempDir()
	withManager(t, dir, func(m *Manager) {
		for i, index := range []int{0, 1, 2, 1} {
			m.SaveEntry(index, []byte{'a' + byte(i)})
		}
	})
	withManager(t, dir, wantLog(t, "a d"))
}

func TestALogContinuesAfterATornTail(t *testing.T) {
	dir := t.TempDir()
	first := appendRecord(nil, 0, []byte("a"))
	whole := appendRecord(slices.Clone(first), 1, []byte("a longer entry"))
	// A file system may also leave zeros where a write never arrived.
	for _, torn := range [][]byte{whole[:len(first)+1], whole[:len(whole)-1], slices.Concat(first, make([]byte, 40))} {
		must(t, os.WriteFile(filepath.Join(dir, logFile), torn, 0o600))
		if warnings := withManager(t, dir, func(m *Manager) { m.SaveEntry(1, []byte("b")) }); len(warnings) != 1 {
			t.Errorf("a torn tail gave the warnings %q", warnings)
		}
		if warnings := withManager(t, dir, wantLog(t, "a b")); warnings != nil {
			t.Errorf("the repaired log gave the warnings %q", warnings)
		}
	}
}

// failingDisk blocks its first write until resume is closed, and then writes only half of it.
type failingDisk struct {
	logFileIO
	blocked, resume chan struct{}
	recovered       bool
}

func (d *failingDisk) WriteAt(data []byte, at int64) (int, error) {
	if d.recovered {
		return d.logFileIO.WriteAt(data, at)
	}
	close(d.blocked)
	<-d.resume
	d.recovered = true
	n, _ := d.logFileIO.WriteAt(data[:len(data)/2], at)
	return n, errors.New("no space left")
}

func TestSaveEntryNeitherBlocksNorLosesEntriesOnADiskError(t *testing.T) {
	dir := t.TempDir()
	warnings := withManager(t, dir, func(m *Manager) {
		disk := &failingDisk{logFileIO: m.file, blocked: make(chan struct{}), resume: make(chan struct{})}
		m.file = disk
		m.SaveEntry(0, []byte("a"))
		<-disk.blocked
		m.SaveEntry(1, []byte("b"))
		m.SaveEntry(2, []byte("c"))
		close(disk.resume)
	})
	if len(warnings) != 1 || !strings.Contains(warnings[0], "no space left") {
		t.Errorf("the warnings are %q", warnings)
	}
	withManager(t, dir, wantLog(t, "a b c"))
}

func TestPlansAreKeptByDigestUnlessDamaged(t *testing.T) {
	dir, plans := t.TempDir(), make([]message.PackedPlan, 3)
	for i := range plans {
		plans[i], _ = message.Pack(fmt.Append(nil, "plan ", i))
	}
	withManager(t, dir, func(m *Manager) {
		var savers sync.WaitGroup
		for _, p := range plans[:2] {
			savers.Go(func() { m.SavePlan(p) })
			m.LoadPlan(p.Digest)
		}
		savers.Wait()
	})
	must(t, os.Truncate(filepath.Join(dir, planFile(plans[1].Digest)), 40))
	warnings := withManager(t, dir, func(m *Manager) {
		for i, want := range slices.Concat(plans, plans[1:]) {
			if got, saved := m.LoadPlan(want.Digest); saved != (i == 0) || saved && !reflect.DeepEqual(got, want) {
				t.Errorf("look-up %d gave %v, %t", i, got, saved)
			}
		}
	})
	if len(warnings) != 1 {
		t.Errorf("one damaged plan gave the warnings %q", warnings)
	}
}

func FuzzGuardState(f *testing.F) {
	f.Add(encodeGuardState(guard.SavedState{Seq: 7, Table: []byte{1, 2}}))
	f.Add(owner.bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		parseOwner(data)
		parseGuardState(data)
		if m, ok := parseGuardState(addChecksum(data)); ok {
			if again, ok := parseGuardState(addChecksum(encodeGuardState(m))); !ok || !reflect.DeepEqual(m, again) {
				t.Errorf("%+v came back as %+v", m, again)
			}
		}
	})
}

func FuzzLog(f *testing.F) {
	f.Add(appendRecord(appendRecord(nil, 0, []byte("a")), 1, []byte("b")))
	f.Add(appendRecord(nil, 5, nil))
	f.Fuzz(func(t *testing.T, file []byte) {
		entries, validBytes := parseLog(file)
		longer := appendRecord(slices.Clone(file[:validBytes]), len(entries), []byte("next"))
		got, end := parseLog(longer)
		if end != len(longer) || !slices.EqualFunc(got, append(entries, []byte("next")), bytes.Equal) {
			t.Errorf("%q with one more entry is %q", entries, got)
		}
	})
}
