package testenv

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

// Process is a program that a test started. It is killed when the test ends, and
// the end of its output is shown if the test failed.
type Process struct {
	cmd    *exec.Cmd
	log    string
	exited chan struct{}
}

// Start starts a command, and keeps its output.
func Start(tb testing.TB, cmd *exec.Cmd) *Process {
	tb.Helper()
	p := &Process{cmd: cmd, log: filepath.Join(tb.TempDir(), "log"), exited: make(chan struct{})}
	output, err := os.Create(p.log)
	must(tb, err)
	defer output.Close()
	cmd.Stdout, cmd.Stderr = output, output
	must(tb, cmd.Start())
	go func() {
		_ = cmd.Wait()
		close(p.exited)
	}()
	tb.Cleanup(func() {
		p.Kill()
		if log := p.Log(); tb.Failed() {
			const shown = 4000
			tb.Logf("output of %q:\n%s", cmd.Args, log[max(0, len(log)-shown):])
		}
	})
	return p
}

// PID returns the process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Log returns the output so far.
func (p *Process) Log() string {
	text, _ := os.ReadFile(p.log)
	return string(text)
}

// Kill sends SIGKILL and waits for the end.
func (p *Process) Kill() { p.end(syscall.SIGKILL) }

// Stop sends SIGTERM and waits for the end.
func (p *Process) Stop() { p.end(syscall.SIGTERM) }

func (p *Process) end(signal syscall.Signal) {
	_ = p.cmd.Process.Signal(signal) // it may have ended already
	<-p.exited
}

// FreeAddress returns a loopback address that nothing listened on a moment ago.
func FreeAddress(tb testing.TB) string {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(tb, err)
	defer listener.Close()
	return listener.Addr().String()
}

// Eventually waits for a condition, for longer than a loaded machine needs.
func Eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	delay := 5 * time.Millisecond
	for deadline := time.Now().Add(2 * time.Minute); !holds(); delay = min(2*delay, 100*time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("gave up waiting until %s", what)
		}
		time.Sleep(delay)
	}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
