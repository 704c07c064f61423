package record

import (
	"bufio"
	"encoding/json"
	"io"
	"math"
	"strconv"
	"strings"
)

// Format is the newest record format that this build reads and the one it writes.
const Format = 1

// Header is the first line of a record. One event follows on each line, and
// then, if the writer lived to see it, the End.
type Header struct {
	Format int      `json:"format"`
	Nodes  []string `json:"nodes"` // whose events the file holds
	Run    Run      `json:"run"`
}

// Writer writes a record. After an error it writes no more, and Flush and Close
// report that error.
type Writer struct {
	out    *bufio.Writer
	line   []byte
	quoted map[string][]byte
}

// NewWriter starts the record of some nodes of a run.
func NewWriter(out io.Writer, run *Run, nodes []string) *Writer {
	w := &Writer{out: bufio.NewWriterSize(out, 1<<16), line: make([]byte, 0, 512), quoted: map[string][]byte{}}
	w.document(Header{Format: Format, Nodes: nodes, Run: *run})
	return w
}

func (w *Writer) document(v any) {
	_ = json.NewEncoder(w.out).Encode(v) // out keeps its first error
}

// Event appends a line. It allocates only for an unusual name that it has not seen, so
// that recording gives an agent's collector no work.
func (w *Writer) Event(e *Event) {
	w.line = w.line[:0]
	w.name(`{"node":`, e.Node)
	w.name(`,"event":`, string(e.Kind))
	switch e.Kind {
	case Tallied:
		w.tally(&e.Tally)
	case Served:
		w.served(e)
	default:
		w.cycle(e)
	}
	w.line = append(w.line, "}\n"...)
	_, _ = w.out.Write(w.line) // out keeps its first error
}

func (w *Writer) tally(t *Tally) {
	w.integer(`,"flow":`, int64(t.Flow))
	w.integer(`,"frames":`, t.Frames)
	w.integer(`,"due":`, t.Due)
	if t.Since > 0 {
		w.integer(`,"since_ns":`, int64(t.Since))
	}
	if t.Sum != 0 {
		w.integer(`,"min_ns":`, int64(t.Min))
		w.integer(`,"max_ns":`, int64(t.Max))
		w.integer(`,"sum_ns":`, int64(t.Sum))
	}
	if t.Final {
		w.line = append(w.line, `,"final":true`...)
	}
}

func (w *Writer) cycle(e *Event) {
	w.integer(`,"task":`, int64(e.Task))
	w.integer(`,"cycle":`, e.Cycle)
	w.integer(`,"at_ns":`, int64(e.At))
	if e.Round != 0 {
		w.integer(`,"round":`, int64(e.Round))
	}
	if e.Peer != "" {
		w.name(`,"peer":`, e.Peer)
	}
	if e.Cause != "" {
		w.name(`,"cause":`, e.Cause)
	}
	if e.Plane != "" {
		w.name(`,"plane":`, e.Plane)
	}
	if e.Count != 0 {
		w.integer(`,"count":`, e.Count)
	}
	if e.Kind == Timed {
		w.integer(`,"entry_ns":`, int64(e.Timing.Entry))
		w.integer(`,"transit_ns":`, int64(e.Timing.Transit))
		w.line = strconv.AppendFloat(append(w.line, `,"share":`...), e.Timing.Share, 'g', -1, 64)
	}
	if e.Rank != 0 {
		w.line = strconv.AppendFloat(append(w.line, `,"rank":`...), e.Rank, 'g', -1, 64)
	}
	w.digest(`,"input":"`, e.Input)
	w.digest(`,"state":"`, e.State)
	w.digest(`,"output":"`, e.Output)
	if e.Adopted {
		w.line = append(w.line, `,"adopted":true`...)
	}
}

func (w *Writer) name(key, name string) {
	if !strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		w.line = append(append(append(append(w.line, key...), '"'), name...), '"')
		return
	}
	q, ok := w.quoted[name]
	if !ok {
		q, _ = json.Marshal(name) // a string always marshals
		w.quoted[name] = q
	}
	w.line = append(append(w.line, key...), q...)
}

func (w *Writer) integer(key string, n int64) {
	w.line = strconv.AppendInt(append(w.line, key...), n, 10)
}

func (w *Writer) digest(key string, d Digest) {
	if d != 0 {
		w.line = append(strconv.AppendUint(append(w.line, key...), uint64(d), 16), '"')
	}
}

// Flush passes on what has been written so far.
func (w *Writer) Flush() error { return w.out.Flush() }

// Close ends the record. It leaves the underlying writer open.
func (w *Writer) Close(end End) error {
	w.document(map[string]End{"end": end})
	return w.Flush()
}

// Finite makes a rank fit JSON, keeping its order. NaN ranks lowest.
func Finite(rank float64) float64 {
	if math.IsNaN(rank) {
		return -math.MaxFloat64
	}
	return max(-math.MaxFloat64, min(math.MaxFloat64, rank))
}
