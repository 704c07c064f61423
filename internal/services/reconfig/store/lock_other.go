//go:build !unix

package store

import "os"

// taken locks nothing: neither guards nor agents run on this system.
func taken(*os.File) bool { return false }
