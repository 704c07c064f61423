//go:build !unix

package store

import "os"

// tryLock does nothing, because neither guards nor agents run on this system.
func tryLock(*os.File) (ok bool) { return true }
