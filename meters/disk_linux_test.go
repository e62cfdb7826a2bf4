package meters

import (
	"strings"
	"syscall"
	"testing"
)

// The limit holds for the whole process, so this test must not be a parallel one.
func TestBrokerReturnsAfterAFullDisk(t *testing.T) {
	b := openBroker(t, Config{Anonymous: true}, Options{})
	link := openLink(t, b)
	acceptAll(t, link)
	meter := dial(t, b, Handlers{})
	first := link.current.Load()

	var usual syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	makeRoom := func() { must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual)) }
	defer makeRoom()
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 800 << 10, Max: usual.Max}))
	receipt := make(chan Receipt, 1)
	go func() {
		r, _ := meter.Request(t.Context(), []byte(`{"id":"ev"}`+strings.Repeat(" ", 900<<10)))
		receipt <- r
	}()
	next(t, first.ctx.Done())
	makeRoom()
	next(t, link.Connects())
	if got := next(t, receipt); got.Status != Accepted {
		t.Errorf("receipt = %+v", got)
	}
}
