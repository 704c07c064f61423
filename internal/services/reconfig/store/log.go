package store

import (
	"encoding/binary"
	"hash/crc32"
)

// The log file is an append-only sequence of records. A record holds an entry's index, its
// length, the entry, and a CRC-32 of those three; each number takes four bytes.
// A record with an earlier index than the next one replaces the entries from that index on.
const (
	recordHeaderBytes   = 8
	recordChecksumBytes = 4
)

func appendRecord(file []byte, index int, entry []byte) []byte {
	start := len(file)
	file = binary.BigEndian.AppendUint32(file, uint32(index))
	file = binary.BigEndian.AppendUint32(file, uint32(len(entry)))
	file = append(file, entry...)
	return binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(file[start:]))
}

// parseLog reads records up to the first that is torn or damaged, and returns how many bytes precede it.
func parseLog(file []byte) (entries [][]byte, validBytes int) {
	for rest := file; len(rest) >= recordHeaderBytes+recordChecksumBytes; rest = file[validBytes:] {
		index := uint64(binary.BigEndian.Uint32(rest))
		length := uint64(binary.BigEndian.Uint32(rest[4:]))
		end := recordHeaderBytes + length
		if index > uint64(len(entries)) || end+recordChecksumBytes > uint64(len(rest)) ||
			crc32.ChecksumIEEE(rest[:end]) != binary.BigEndian.Uint32(rest[end:]) {
			break
		}
		entries = append(entries[:index], rest[recordHeaderBytes:end])
		validBytes = validBytes + int(end) + recordChecksumBytes
	}
	return entries, validBytes
}
