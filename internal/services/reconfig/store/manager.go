package store

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
)

const logFile = "log"

// logFileIO is the part of os.File that the log uses. Tests replace it.
type logFileIO interface {
	io.WriterAt
	io.Closer
	Sync() error
}

// Manager implements manager.Store. The log is written asynchronously, so a crash may
// lose its last entries. The manager then copies those from the other managers.
type Manager struct {
	folder    *folder
	entries   [][]byte
	warn      func(message string)
	fileNames sync.Map // the names of the folder's files, so that a miss costs no system call

	file    logFileIO
	size    int64 // bytes of the log that are on disk
	failing bool
	wake    chan struct{}
	done    chan struct{}

	mu      sync.Mutex
	pending []byte // records that are not yet on disk
}

// OpenManager opens and locks a manager's folder, and creates it if necessary. It may call
// warn from any goroutine.
func OpenManager(path string, owner Owner, warn func(message string)) (*Manager, error) {
	f, err := openFolder(path, owner)
	if err != nil {
		return nil, err
	}
	m := &Manager{folder: f, warn: warn, wake: make(chan struct{}, 1), done: make(chan struct{})}
	names, err := f.dir.Readdirnames(0)
	for _, name := range names {
		m.fileNames.Store(name, true)
	}
	if err == nil {
		err = m.openLog()
	}
	if err != nil {
		return nil, errors.Join(err, f.dir.Close())
	}
	go m.writeLoop()
	return m, nil
}

func (m *Manager) openLog() error {
	file, err := os.OpenFile(m.folder.file(logFile), os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		return err
	}
	data, err := io.ReadAll(file)
	entries, validBytes := parseLog(data)
	if err == nil && validBytes < len(data) {
		m.warn(fmt.Sprintf("%s is torn or damaged after %d entries; the rest will come from the other managers",
			file.Name(), len(entries)))
		err = file.Truncate(int64(validBytes))
	}
	if err = cmp.Or(err, m.folder.sync()); err != nil {
		return errors.Join(err, file.Close())
	}
	m.file, m.entries, m.size = file, entries, int64(validBytes)
	return nil
}

// Entries returns the log as it was when the folder was opened.
func (m *Manager) Entries() [][]byte { return m.entries }

// SaveEntry stores the entry at index, and discards any later entries. It never waits for the disk.
func (m *Manager) SaveEntry(index int, entry []byte) {
	m.mu.Lock()
	m.pending = appendRecord(m.pending, index, entry)
	m.mu.Unlock()
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

func (m *Manager) writeLoop() {
	defer close(m.done)
	for range m.wake {
		err := m.flush()
		if err != nil && !m.failing {
			m.warn(fmt.Sprintf("the log will not survive a restart until a later entry can be written: %v", err))
		}
		m.failing = err != nil
	}
}

// flush writes the pending records. After an error they stay pending, so that the file never has a gap.
func (m *Manager) flush() error {
	m.mu.Lock()
	batch := m.pending
	m.mu.Unlock()
	if len(batch) == 0 {
		return nil
	}
	_, err := m.file.WriteAt(batch, m.size)
	if err = cmp.Or(err, m.file.Sync()); err != nil {
		return err
	}
	m.size += int64(len(batch))
	m.mu.Lock()
	m.pending = m.pending[len(batch):]
	m.mu.Unlock()
	return nil
}

// Close writes the rest of the log, and unlocks the folder. SaveEntry must not be called afterwards.
func (m *Manager) Close() error {
	close(m.wake)
	<-m.done
	return errors.Join(m.flush(), m.file.Close(), m.folder.dir.Close())
}

func planFile(digest codec.Digest) string { return fmt.Sprintf("plan-%x", digest[:]) }

// LoadPlan returns a saved plan, unless its file has been damaged.
func (m *Manager) LoadPlan(digest codec.Digest) (message.PackedPlan, bool) {
	name := planFile(digest)
	if _, saved := m.fileNames.Load(name); !saved {
		return message.PackedPlan{}, false
	}
	withChecksum, _ := os.ReadFile(m.folder.file(name)) // an unreadable file is treated as damaged
	data, ok := stripChecksum(withChecksum)
	if !ok {
		m.fileNames.Delete(name)
		m.warn(fmt.Sprintf("%s is damaged; the plan will come from the other managers", m.folder.file(name)))
	}
	return message.PackedPlan{Digest: digest, Data: data}, ok
}

// SavePlan returns once the plan is on disk. Any goroutine may call it.
func (m *Manager) SavePlan(p message.PackedPlan) {
	name := planFile(p.Digest)
	if err := m.folder.write(name, addChecksum(p.Data)); err != nil {
		m.warn(fmt.Sprintf("plan %s will not survive a restart: %v", p.Digest.Short(), err))
		return
	}
	m.fileNames.Store(name, true)
}
