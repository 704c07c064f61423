package protocol

import "github.com/xtplan/xtplan/internal/frame/fragment"

// Assembly reassembles one message of a known length from its fragments, in
// a buffer of fixed size.
type Assembly struct {
	data    []byte
	have    []bool
	missing int
}

// NewAssembly allocates the buffer for a message of that many bytes.
func NewAssembly(size int) Assembly {
	n := fragment.Fragments(size)
	return Assembly{data: make([]byte, size), have: make([]bool, n), missing: n}
}

// Fits reports whether the fragment is of a message of the right length.
func (a *Assembly) Fits(f *fragment.Fragment) bool { return f.Total == len(a.data) }

// Held returns the data already stored for the fragment's index, or nil.
func (a *Assembly) Held(f *fragment.Fragment) []byte {
	if !a.have[f.Index] {
		return nil
	}
	return fragment.Part(a.data, f.Index)
}

// Store keeps a fragment that fits and is not held, and reports whether it was
// the last one missing.
func (a *Assembly) Store(f *fragment.Fragment) bool {
	copy(fragment.Part(a.data, f.Index), f.Data)
	a.have[f.Index] = true
	a.missing--
	return a.missing == 0
}

// Message returns the whole message, or nil while a fragment is missing.
func (a *Assembly) Message() []byte {
	if a.missing > 0 {
		return nil
	}
	return a.data
}

// Reset forgets all fragments.
func (a *Assembly) Reset() {
	clear(a.have)
	a.missing = len(a.have)
}

// FirstValid is the Inbox of ordinary redundant networks: the first copy of each
// fragment wins, whichever plane it came on. That masks faulty switches, but a
// faulty sender can leave two receivers with different messages.
type FirstValid struct {
	Assembly
	anySize bool
}

// NewFirstValid makes an inbox for messages of exactly that many bytes.
func NewFirstValid(size int) *FirstValid { return &FirstValid{Assembly: NewAssembly(size)} }

// NewFirstValidUpTo makes an inbox for messages of at most that many bytes. The
// first fragment to arrive sets the length.
func NewFirstValidUpTo(size int) *FirstValid { return &FirstValid{NewAssembly(size), true} }

// Add keeps the fragment unless a copy came before it.
func (v *FirstValid) Add(_ int, f *fragment.Fragment) bool {
	if v.anySize && v.missing == len(v.have) && f.Total <= cap(v.data) {
		v.data, v.have = v.data[:f.Total], v.have[:fragment.Fragments(f.Total)]
		v.Reset()
	}
	return v.Fits(f) && v.Held(f) == nil && v.Store(f)
}
