package protocol

import "bytes"

// Plurality finds the most common of the values present, or nil if there is
// none. The value that is lowest in byte order wins a tie, so their order does not matter.
func Plurality(values [][]byte) []byte {
	var best []byte
	most := 0
	for i, v := range values {
		if v == nil {
			continue
		}
		if n := Count(values[i:], v); n > most || n == most && bytes.Compare(v, best) < 0 {
			best, most = v, n
		}
	}
	return best
}
