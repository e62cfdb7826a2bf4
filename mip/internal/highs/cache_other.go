//go:build !unix

package highs

import "os"

func private(os.FileInfo) bool { return false }
