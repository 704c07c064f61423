package record

import (
	"bufio"
	"encoding/json"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Format is the newest record format that this build reads. A record has format 1 unless
// it holds a key that only a newer format has.
const Format = 2

// Header is the first line of a record. Each later line holds one event. The last
// line holds the End, unless the writer was killed.
type Header struct {
	Format int      `json:"format"`
	Nodes  []string `json:"nodes"` // the nodes whose events the file holds
	Run    Run      `json:"run"`
}

// Writer writes a record. After an error it writes no more, and Flush and Close
// report that error.
type Writer struct {
	out          *bufio.Writer
	line         []byte
	escapedNames map[string][]byte
}

// NewWriter starts the record of some nodes of a run.
func NewWriter(out io.Writer, run *Run, nodes []string) *Writer {
	w := &Writer{out: bufio.NewWriterSize(out, 1<<16), line: make([]byte, 0, 512), escapedNames: map[string][]byte{}}
	w.writeJSONLine(Header{Format: run.formatFor(nodes), Nodes: nodes, Run: *run})
	return w
}

// formatFor returns the format of a record of the given nodes. On real hosts a replica records how long its
// steps take, for which format 1 has no key.
func (r *Run) formatFor(nodes []string) int {
	format := max(1, r.FormatNeeded)
	for i := range r.Tasks {
		isReplica := func(node string) bool { return slices.Contains(r.Tasks[i].Replicas, node) }
		if r.Fabric != Simulator && slices.ContainsFunc(nodes, isReplica) {
			format = max(format, 2)
		}
	}
	return format
}

func (w *Writer) writeJSONLine(v any) {
	_ = json.NewEncoder(w.out).Encode(v) // out keeps its first error
}

// Event appends a line. It allocates only the first time that it sees a name which needs
// escaping, so that recording causes no garbage collection in an agent.
func (w *Writer) Event(e *Event) {
	w.line = w.line[:0]
	w.appendString(`{"node":`, e.Node)
	w.appendString(`,"event":`, string(e.Kind))
	switch e.Kind {
	case Tallied:
		w.appendTally(&e.Tally)
	case Served:
		w.appendServiceEvent(e)
	default:
		w.appendCycleEvent(e)
	}
	w.line = append(w.line, "}\n"...)
	_, _ = w.out.Write(w.line) // out keeps its first error
}

func (w *Writer) appendTally(t *Tally) {
	w.appendInt(`,"flow":`, int64(t.Flow))
	w.appendInt(`,"frames":`, t.Frames)
	w.appendInt(`,"due":`, t.Due)
	if t.Since > 0 {
		w.appendInt(`,"since_ns":`, int64(t.Since))
	}
	if t.Sum != 0 {
		w.appendInt(`,"min_ns":`, int64(t.Min))
		w.appendInt(`,"max_ns":`, int64(t.Max))
		w.appendInt(`,"sum_ns":`, int64(t.Sum))
	}
	if t.Median != 0 {
		w.appendInt(`,"median_ns":`, int64(t.Median))
	}
	if t.Final {
		w.line = append(w.line, `,"final":true`...)
	}
}

func (w *Writer) appendCycleEvent(e *Event) {
	w.appendInt(`,"task":`, int64(e.Task))
	w.appendInt(`,"cycle":`, e.Cycle)
	w.appendInt(`,"at_ns":`, int64(e.At))
	if e.Round != 0 {
		w.appendInt(`,"round":`, int64(e.Round))
	}
	if e.Peer != "" {
		w.appendString(`,"peer":`, e.Peer)
	}
	if e.Cause != "" {
		w.appendString(`,"cause":`, e.Cause)
	}
	if e.Plane != "" {
		w.appendString(`,"plane":`, e.Plane)
	}
	if e.Count != 0 {
		w.appendInt(`,"count":`, e.Count)
	}
	if e.Kind == Timed || e.Timing != (Timing{}) {
		w.appendInt(`,"entry_ns":`, int64(e.Timing.Entry))
		w.appendInt(`,"transit_ns":`, int64(e.Timing.Transit))
	}
	if e.Kind == Timed && e.Plane == "" {
		w.line = strconv.AppendFloat(append(w.line, `,"share":`...), e.Timing.Share, 'g', -1, 64)
	}
	if e.Rank != 0 {
		w.line = strconv.AppendFloat(append(w.line, `,"rank":`...), e.Rank, 'g', -1, 64)
	}
	w.appendDigest(`,"input":"`, e.Input)
	w.appendDigest(`,"state":"`, e.State)
	w.appendDigest(`,"output":"`, e.Output)
	if e.Adopted {
		w.line = append(w.line, `,"adopted":true`...)
	}
	if e.Took != 0 {
		w.appendInt(`,"took_ns":`, int64(e.Took))
	}
	if e.Early != 0 {
		w.appendInt(`,"early_ns":`, int64(e.Early))
	}
}

func (w *Writer) appendString(key, name string) {
	if !strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		w.line = append(append(append(append(w.line, key...), '"'), name...), '"')
		return
	}
	q, ok := w.escapedNames[name]
	if !ok {
		q, _ = json.Marshal(name) // a string always marshals
		w.escapedNames[name] = q
	}
	w.line = append(append(w.line, key...), q...)
}

func (w *Writer) appendInt(key string, n int64) {
	w.line = strconv.AppendInt(append(w.line, key...), n, 10)
}

func (w *Writer) appendDigest(key string, d Digest) {
	if d != 0 {
		w.line = append(strconv.AppendUint(append(w.line, key...), uint64(d), 16), '"')
	}
}

// Flush writes buffered lines to the underlying writer.
func (w *Writer) Flush() error { return w.out.Flush() }

// Close ends the record. It leaves the underlying writer open.
func (w *Writer) Close(end End) error {
	w.writeJSONLine(map[string]End{"end": end})
	return w.Flush()
}

// Finite maps a rank to a finite number, which JSON can hold, and preserves the order. NaN ranks lowest.
func Finite(rank float64) float64 {
	if math.IsNaN(rank) {
		return -math.MaxFloat64
	}
	return max(-math.MaxFloat64, min(math.MaxFloat64, rank))
}
