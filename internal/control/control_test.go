package control

import (
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	double Command[int, int] = "double"
	broken Download[int]     = "broken"
)

func TestCommandsOverADeepSocketAndLocally(t *testing.T) {
	mux := http.NewServeMux()
	double.Handle(mux, func(_ context.Context, n int) (int, error) {
		if n < 0 {
			return 0, errors.New("negative: −1")
		}
		return 2 * n, nil
	})
	broken.Handle(mux, func(_ context.Context, n int, w io.Writer) error {
		_, _ = w.Write(make([]byte, n))
		return errors.New("disk failed")
	})

	dataDir := filepath.Join(t.TempDir(), strings.Repeat("deep/", 40))
	if _, err := Dial(dataDir); !errors.Is(err, ErrNotRunning) {
		t.Fatalf("before listening: %v", err)
	}
	listener, err := Listen(dataDir)
	if err != nil {
		t.Fatal(err)
	}
	go func() { _ = http.Serve(listener, mux) }()
	for _, name := range []string{socketFolder, filepath.Join(socketFolder, socketName)} {
		if info, err := os.Stat(filepath.Join(dataDir, name)); err != nil || info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s is open to others: %v, %v", name, info, err)
		}
	}
	remote, err := Dial(dataDir)
	if err != nil {
		t.Fatal(err)
	}

	for name, client := range map[string]*Client{"socket": remote, "local": Local(mux)} {
		if got, err := double.Call(t.Context(), client, 21); got != 42 || err != nil {
			t.Errorf("%s: got %d, %v", name, got, err)
		}
		if _, err := double.Call(t.Context(), client, -1); err == nil || err.Error() != "negative: −1" {
			t.Errorf("%s: got %v", name, err)
		}
		if err := broken.Call(t.Context(), client, 1<<20, io.Discard); err == nil || err.Error() != "disk failed" {
			t.Errorf("%s: a failure half way gave %v", name, err)
		}
	}

	if err := listener.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := Dial(dataDir); !errors.Is(err, ErrNotRunning) {
		t.Fatalf("after closing: %v", err)
	}
}
