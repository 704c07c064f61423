package jobs

import (
	"iter"
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/job"
)

// tag says what an item is, and which of its fields count.
type tag uint8

const (
	padding tag = iota
	// Said on ordered pipes:
	submitted // by an input: data, its number task
	have      // the sender's log has task entries
	busy      // a verifier spends index percent of its time on checking
	claim     // an executor has task, for the group index; data has the coordinators' signatures
	chunk     // its chunk index of task has digest and bytes, and may be the final one
	failed    // an executor could not compute task
	want      // a verifier lacks who's chunk index of task
	verdict   // a verifier's result for task has digest and bytes; zero if computing failed
	charge    // a verifier caught who at the cheat index
	ack       // an output has the result of task
	complaint // an output has digests from the group index, and no records
	// In the log:
	ordered  // the task with data, from the input who, whose number for it is serial; index is its job.Kind
	rejected // that input's task serial was invalid
	assigned // task goes to the executor who, to be checked by the group index
	shared   // all of the group index compute task
	finished // task can be forgotten
	lastTag  = finished
)

// item is one statement in a message.
type item struct {
	tag               tag
	task, serial      uint64
	who, index, bytes int
	final             bool
	digest            codec.Digest
	data              []byte
}

// An entry is an item of the log.
type entry = item

func (it *item) write(w *codec.Writer) {
	w.Int(int(it.tag))
	w.Uint(it.task)
	w.Uint(it.serial)
	w.Int(it.who)
	w.Int(it.index)
	w.Int(it.bytes)
	w.Bool(it.final)
	w.Digest(it.digest)
	w.Bytes(it.data)
}

// readItem leaves the data pointing into the message.
func readItem(r *codec.Reader) item {
	return item{
		tag:    tag(r.Int(int(lastTag))),
		task:   r.Uint(),
		serial: r.Uint(),
		who:    r.Int(math.MaxUint16),
		index:  r.Int(math.MaxUint16),
		bytes:  r.Int(job.MaxResult),
		final:  r.Bool(),
		digest: r.Digest(),
		data:   r.Bytes(),
	}
}

// items gives those of a message, up to its padding or its first flaw.
func items(message []byte) iter.Seq[item] {
	return func(yield func(item) bool) {
		for r := codec.Read(message); r.More(); {
			if it := readItem(&r); !r.OK() || it.tag == padding || !yield(it) {
				return
			}
		}
	}
}

// fit appends an item, unless the message would then be longer than room.
func fit(w *codec.Writer, room int, it item) bool {
	before := len(*w)
	if it.write(w); len(*w) > room {
		*w = (*w)[:before]
	}
	return len(*w) > before
}

// voice is what a node says on its ordered pipe. It hears that pipe too, and so
// knows whether everyone else did.
type voice struct {
	message codec.Writer
	room    int
	owed    []utterance // to be said until heard
	said    int         // how many of those the last message had
}

type utterance struct {
	item
	then func() // may be nil
}

func (v *voice) begin(room int, first item) {
	v.message, v.room, v.said = v.message[:0], room, 0
	v.say(first)
}

// say adds an item to this cycle's message, if there is room.
func (v *voice) say(it item) bool { return fit(&v.message, v.room, it) }

// promise has an item said in every cycle until it is heard.
func (v *voice) promise(it item, then func()) { v.owed = append(v.owed, utterance{it, then}) }

// drop takes back the promises about a task. A new message must begin before any is heard.
func (v *voice) drop(task uint64) {
	v.owed = slices.DeleteFunc(v.owed, func(u utterance) bool { return u.task == task && u.tag != charge })
}

// insist leaves a third of the message for what is said only once.
func (v *voice) insist() {
	for v.said < len(v.owed) && len(v.message) < 2*v.room/3 && v.say(v.owed[v.said].item) {
		v.said++
	}
}

func (v *voice) heard() {
	done := v.owed[:v.said]
	v.owed, v.said = v.owed[v.said:], 0
	for _, u := range done {
		if u.then != nil {
			u.then()
		}
	}
}
