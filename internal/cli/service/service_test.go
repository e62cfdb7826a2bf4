package service

import (
	"context"
	"errors"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestSystemdHearsEachStage(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notify")
	socket, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	t.Setenv("NOTIFY_SOCKET", path)
	t.Setenv("WATCHDOG_USEC", "20000")
	expect := func(want string) {
		t.Helper()
		message := make([]byte, 256)
		if err := socket.SetReadDeadline(time.Now().Add(time.Minute)); err != nil {
			t.Fatal(err)
		}
		n, _, err := socket.ReadFrom(message)
		if err != nil || !strings.HasPrefix(string(message[:n]), want) {
			t.Fatalf("systemd got %q, %v; want %s", message[:n], err, want)
		}
	}

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	health := make(chan error)
	Ready(ctx, func(context.Context) error { return <-health })
	expect("READY=1")
	health <- nil
	expect("WATCHDOG=1")
	health <- errors.New("stuck")
	health <- errors.New("stuck")
	Reload(func() { expect("RELOADING=1") }) // and no ping before it
	expect("READY=1")
	stop()
	expect("STOPPING=1")
}
