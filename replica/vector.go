package replica

import "github.com/xtplan/xtplan/internal/node/app/fields"

// The interfaces in this file concern sensors. A task that follows another takes that
// task's voted output as it is, so its input is neither screened nor fused.

// Screener is an optional interface for a [Controller] that rejects implausible sensor values.
type Screener interface {
	// Screen is called for each value that arrives, before anything else is done with it. A value
	// for which it returns false counts as missing, and the report lists its sensor as a suspect.
	//
	// Screen must be deterministic, and must handle arbitrary bytes. It may read the controller's
	// state, but any change to the state is discarded. An error does not reject the value: it
	// silences the replica.
	Screen(value []byte) (ok bool, err error)
}

// Fuser is an optional interface for a [Controller] that computes its input from all sensors'
// values, instead of taking one of them whole. Neither [Selector] nor [Ordered] is then used.
//
// The protocol igor executes on each sensor's value before the replicas have agreed on
// any, so it cannot execute on a fused one. A run of a Fuser under igor does not start.
type Fuser interface {
	// Fuse fills input, which is passed to Step, or returns false to skip the cycle. The
	// values are as for [Selector]. [Fields.Median] is a ready implementation.
	//
	// Fuse must be deterministic, and must handle arbitrary bytes. It may read the
	// controller's state, but any change to the state is discarded.
	Fuse(values [][]byte, input []byte) (ok bool, err error)
}

// Vector is an optional interface for an [App] that declares the numbers in its sensor values.
// The report then checks that each field of the controller's input lay within the range of the
// correct sensors. It does not change the input; see [Fuser].
type Vector interface {
	// Fields returns the layout of the task's sensor values, with at most 64 fields, or "" to declare none.
	Fields(task Task) Fields
}

// Fields is the layout of a sensor value, in the notation of Python's struct module. It starts with
// > for big-endian or < for little-endian. Each field is a letter, which may follow a count:
//
//	b h i q   signed integers of 1, 2, 4 and 8 bytes
//	B H I Q   unsigned integers of those sizes
//	f d       IEEE 754 numbers of 4 and 8 bytes
//	x         a byte that belongs to no field
//
// Nothing is aligned, and the layout must cover the whole value. So ">3f H 2x" describes 16 bytes.
type Fields string

// Median sets each field of input to the median of that field in the values, and all other bytes to
// zero. While the correct sensors outnumber the faulty ones, each field lies within their range.
//
// Nil values are left out, and so is a NaN, for its field only. Infinities are ordered like other
// numbers. Of an even count, the lower of the middle two is taken. Median only compares and copies, so
// its result is the same on every processor, and it allocates nothing.
//
// It returns false if some field is a number in no value, and an error if the layout is invalid.
func (f Fields) Median(values [][]byte, input []byte) (ok bool, err error) {
	return fields.Median(string(f), values, input)
}
