package fragment

// A task may end each frame's part of a message with a hash of that part. With
// one hash for a whole message, a corrupted fragment would shut out its good copies.
const (
	HashSize   = 20 // SHA-1
	SealedPart = FragmentSize - HashSize
)

// SealedSize is the length of a message with those hashes.
func SealedSize(size int) int { return size + HashSize*max(1, (size+SealedPart-1)/SealedPart) }
