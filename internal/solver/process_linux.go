package solver

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"
)

// niceness is the child's priority. It is low, so that the daemon still answers requests while a
// solve takes every core.
const niceness = 5

// executable names the running program even after an upgrade has replaced its file.
func executable() (string, error) { return "/proc/self/exe", nil }

// startInBackground starts cmd as the first to give way when processor or memory
// is short. Both are hints, which a sandbox may refuse.
func startInBackground(cmd *exec.Cmd) error {
	cmd.Args[0] = os.Args[0]
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	if err := cmd.Start(); err != nil {
		return err
	}
	// Linux sets priority for each thread, so the whole process group is named.
	_ = syscall.Setpriority(syscall.PRIO_PGRP, cmd.Process.Pid, niceness)
	_ = os.WriteFile(fmt.Sprintf("/proc/%d/oom_score_adj", cmd.Process.Pid), []byte("1000"), 0)
	return nil
}

// limitMemory caps writable memory. A cap on address space would also count what Go reserves and
// never uses. Go turns those reservations into memory in place, so Linux refuses only the allocation
// after the one that passes the cap.
func limitMemory(bytes int64) error {
	return syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: uint64(bytes), Max: uint64(bytes)})
}
