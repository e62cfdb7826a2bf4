package execmem

import "golang.org/x/sys/unix"

// Allowed tries to make one page executable, and reports whether that worked.
func Allowed() bool {
	page, err := unix.Mmap(-1, 0, 1, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return false
	}
	err = unix.Mprotect(page, unix.PROT_READ|unix.PROT_EXEC)
	return unix.Munmap(page) == nil && err == nil
}
