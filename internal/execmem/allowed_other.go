//go:build !linux

package execmem

// Allowed is true, since only Linux is checked.
func Allowed() bool { return true }
