package protocol

import "bytes"

// Count returns how many of the messages equal value. Missing ones are nil.
func Count(messages [][]byte, value []byte) int {
	n := 0
	for _, m := range messages {
		if m != nil && bytes.Equal(m, value) {
			n++
		}
	}
	return n
}

// MostCommon finds the message with the most copies, the first among equals. It
// returns nil and 0 if all are missing.
func MostCommon(messages [][]byte) (value []byte, copies int) {
	for i, m := range messages {
		if m == nil || len(messages)-i <= copies {
			continue
		}
		if n := Count(messages[i:], m); n > copies {
			value, copies = m, n
		}
	}
	return value, copies
}

// AtLeast finds the most common message if it has that many copies, or else nil.
func AtLeast(copies int, messages [][]byte) []byte {
	if value, n := MostCommon(messages); n >= copies {
		return value
	}
	return nil
}

// Majority finds the message that over half of them equal, or else nil.
func Majority(messages [][]byte) []byte { return AtLeast(len(messages)/2+1, messages) }
