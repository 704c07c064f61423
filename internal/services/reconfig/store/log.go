package store

import (
	"encoding/binary"
	"hash/crc32"
)

// A log's file is a row of records, and is only ever added to. Each has an entry's
// index and length, the entry, and a CRC-32 of those; the numbers take four bytes.
// One whose index is not the next replaces the entries from there on.
const (
	recordHead = 8
	recordTail = 4
)

func appendRecord(file []byte, index int, entry []byte) []byte {
	start := len(file)
	file = binary.BigEndian.AppendUint32(file, uint32(index))
	file = binary.BigEndian.AppendUint32(file, uint32(len(entry)))
	file = append(file, entry...)
	return binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(file[start:]))
}

// parseLog reads up to the first record that is torn or damaged, and says where that starts.
func parseLog(file []byte) (entries [][]byte, sound int) {
	for rest := file; len(rest) >= recordHead+recordTail; rest = file[sound:] {
		index := uint64(binary.BigEndian.Uint32(rest))
		length := uint64(binary.BigEndian.Uint32(rest[4:]))
		end := recordHead + length
		if index > uint64(len(entries)) || end+recordTail > uint64(len(rest)) ||
			crc32.ChecksumIEEE(rest[:end]) != binary.BigEndian.Uint32(rest[end:]) {
			break
		}
		entries = append(entries[:index], rest[recordHead:end])
		sound = sound + int(end) + recordTail
	}
	return entries, sound
}
