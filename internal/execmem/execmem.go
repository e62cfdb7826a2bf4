// Package execmem finds out whether this process may make memory executable, as its children then
// may too. If it may not, wazero silently interprets HiGHS instead of compiling it.
package execmem

// Warning is what to tell the user unless Allowed.
const Warning = "executable memory is denied (MemoryDenyWriteExecute?), so HiGHS is interpreted and over ten times slower"
