package fragment

// A task may end each fragment with a hash of the fragment's data. With one hash for a whole
// message, a corrupted fragment would be stored, and its good copies would then be ignored.
const (
	HashSize       = 20                      // SHA-1
	HashedDataSize = FragmentSize - HashSize // the bytes of data in a full fragment that ends with a hash
)

// SizeWithHashes returns the length of a message after a hash is added to each fragment.
func SizeWithHashes(size int) int {
	return size + HashSize*max(1, (size+HashedDataSize-1)/HashedDataSize)
}
