package fragment

// A task may end each fragment with a hash of the fragment's data. With one hash for a whole
// message, a corrupted fragment would be stored, and its good copies would then be ignored.
const (
	HashSize   = 20                      // SHA-1
	SealedPart = FragmentSize - HashSize // the bytes of data in a full fragment that ends with a hash
)

// SealedSize returns the length of a message after a hash is added to each fragment.
func SealedSize(size int) int { return size + HashSize*max(1, (size+SealedPart-1)/SealedPart) }
