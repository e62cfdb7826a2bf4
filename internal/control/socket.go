package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"time"
)

// ErrNotRunning is returned by Dial when no daemon listens in the data folder.
var ErrNotRunning = errors.New("the daemon is not running")

// The socket has a folder of its own, whose mode guards it from the moment it exists.
const (
	socketFolder = "control"
	socketName   = "socket"
)

// maxSocketPath is the longest socket address that every kernel accepts.
const maxSocketPath = 103

// Listen opens the socket. The caller must hold the folder's database, which
// proves that a socket already there was left by a crash.
func Listen(dataDir string) (net.Listener, error) {
	folder := filepath.Join(dataDir, socketFolder)
	if err := os.RemoveAll(filepath.Join(folder, socketName)); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, err
	}
	if err := os.Chmod(folder, 0o700); err != nil {
		return nil, err
	}
	return atSocket(dataDir, func(address *net.UnixAddr) (net.Listener, error) {
		listener, err := net.ListenUnix("unix", address)
		if err != nil {
			return nil, err
		}
		listener.SetUnlinkOnClose(false) // by then the shortened address may name another file
		if err := os.Chmod(address.Name, 0o600); err != nil {
			return nil, errors.Join(err, listener.Close())
		}
		return socketListener{listener, filepath.Join(folder, socketName)}, nil
	})
}

type socketListener struct {
	net.Listener
	path string
}

func (l socketListener) Close() error {
	return errors.Join(os.RemoveAll(l.path), l.Listener.Close())
}

// atSocket calls use with an address for the socket that is short enough, however deep dataDir lies.
func atSocket[T any](dataDir string, use func(*net.UnixAddr) (T, error)) (result T, err error) {
	path := filepath.Join(dataDir, socketFolder, socketName)
	if len(path) > maxSocketPath {
		if runtime.GOOS != "linux" {
			return result, fmt.Errorf("data_dir: the path %s is too long for a socket", path)
		}
		folder, err := os.Open(filepath.Dir(path))
		if err != nil {
			return result, err
		}
		defer folder.Close()
		path = fmt.Sprintf("/proc/self/fd/%d/%s", folder.Fd(), socketName)
	}
	return use(&net.UnixAddr{Net: "unix", Name: path})
}

// Client sends commands.
type Client struct{ http http.Client }

func newClient(dial func() (net.Conn, error)) *Client {
	return &Client{http.Client{Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext:       func(context.Context, string, string) (net.Conn, error) { return dial() },
	}}}
}

// Dial returns a client of the daemon that serves dataDir.
func Dial(dataDir string) (*Client, error) {
	dial := func() (net.Conn, error) {
		return atSocket(dataDir, func(address *net.UnixAddr) (net.Conn, error) { return net.Dial("unix", address.Name) })
	}
	probe, err := dial()
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("%w in %s", ErrNotRunning, dataDir)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("only the owner of %s may give commands: %w", dataDir, err)
	case err != nil:
		return nil, err
	}
	return newClient(dial), probe.Close()
}

// Local returns a client that is answered by handler in this process, for when no daemon runs.
func Local(handler http.Handler) *Client {
	return newClient(func() (net.Conn, error) {
		near, far := net.Pipe()
		server := http.Server{Handler: handler, ReadHeaderTimeout: time.Minute}
		_ = server.Serve(&oneConnection{far}) // returns once it has taken the connection
		return near, nil
	})
}

type oneConnection struct{ conn net.Conn }

func (l *oneConnection) Accept() (conn net.Conn, err error) {
	conn, l.conn = l.conn, nil
	if conn == nil {
		return nil, net.ErrClosed
	}
	return conn, nil
}

func (l *oneConnection) Close() error   { return nil }
func (l *oneConnection) Addr() net.Addr { return &net.UnixAddr{Net: "unix"} }
