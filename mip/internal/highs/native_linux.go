package highs

import "golang.org/x/sys/unix"

// mayRunMachineCode reports whether this process may make memory executable. If it may
// not, wazero silently interprets instead of compiling.
func mayRunMachineCode() bool {
	page, err := unix.Mmap(-1, 0, 1, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return false
	}
	err = unix.Mprotect(page, unix.PROT_READ|unix.PROT_EXEC)
	return unix.Munmap(page) == nil && err == nil
}
