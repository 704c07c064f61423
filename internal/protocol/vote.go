package protocol

import "bytes"

// Count is how many of the messages equal value. Missing ones are nil.
func Count(messages [][]byte, value []byte) int {
	n := 0
	for _, m := range messages {
		if m != nil && bytes.Equal(m, value) {
			n++
		}
	}
	return n
}
