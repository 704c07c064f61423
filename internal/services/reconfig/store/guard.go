package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
)

const guardStateFile = "memory"

// Guard keeps a guard's saved state on disk.
type Guard struct {
	// Saved is the state that was on disk when the folder was opened.
	Saved  guard.SavedState
	folder *folder
}

// OpenGuard opens and locks a guard's folder, and creates it if necessary.
func OpenGuard(path string, owner Owner) (*Guard, error) {
	f, err := openFolder(path, owner)
	if err != nil {
		return nil, err
	}
	g, ok := &Guard{folder: f}, false
	data, err := os.ReadFile(f.file(guardStateFile))
	if errors.Is(err, fs.ErrNotExist) {
		return g, nil
	}
	g.Saved, ok = parseGuardState(data)
	if err == nil && !ok {
		err = fmt.Errorf("%s is damaged; remove it, and the switch has the plan's own table until the managers "+
			"bring it up to date", f.file(guardStateFile))
	}
	if err != nil {
		return nil, errors.Join(err, g.Close())
	}
	return g, nil
}

// Save returns once the state is on disk. If it is interrupted, the previous state remains.
func (g *Guard) Save(m guard.SavedState) error {
	return g.folder.write(guardStateFile, addChecksum(encodeGuardState(m)))
}

// Close unlocks the folder.
func (g *Guard) Close() error { return g.folder.dir.Close() }

func encodeGuardState(m guard.SavedState) []byte {
	var w codec.Writer
	w.Uint(m.Seq)
	w.Bytes(m.Table)
	return w
}

func parseGuardState(withChecksum []byte) (m guard.SavedState, ok bool) {
	data, ok := stripChecksum(withChecksum)
	r := codec.NewReader(data)
	m = (guard.SavedState{Seq: r.Uint(), Table: r.Bytes()})
	if len(m.Table) == 0 {
		m.Table = nil
	}
	return m, ok && r.OK() && !r.More()
}
