package ocpp

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/gorilla/websocket"
)

const (
	subprotocol = "ocpp1.6"
	// maxFrameBytes has room for a stop that carries a whole night's meter values.
	maxFrameBytes = 4 << 20
	writeWait     = 10 * time.Second
	pingEvery     = time.Minute
	// HeartbeatInterval is how often a charger is asked to send something.
	HeartbeatInterval = 2 * time.Minute
	// deadAfter is the silence, to pings too, after which a connection is given up.
	deadAfter = 3 * HeartbeatInterval
)

// ErrClosed means that the connection ended before an answer came.
var ErrClosed = errors.New("the connection is closed")

// Conn is one end of a connection. Each has its own locks and timers, so that a silent
// peer holds up no other.
type Conn struct {
	socket  *websocket.Conn
	closed  chan struct{}
	closing sync.Once

	// writing is also held while a call is handled, so that what the call sets off
	// goes out after its answer.
	writing sync.Mutex
	calling sync.Mutex // OCPP allows one open call each way

	mu      sync.Mutex
	calls   int
	openID  string
	answers chan frame
}

func newConn(socket *websocket.Conn) *Conn {
	socket.SetReadLimit(maxFrameBytes)
	return &Conn{socket: socket, closed: make(chan struct{})}
}

// Accept upgrades a request, whose login and origin the caller has checked. On an error
// it has answered the request.
func Accept(w http.ResponseWriter, r *http.Request) (*Conn, error) {
	// Some chargers offer no subprotocol, and speak 1.6.
	if offered := websocket.Subprotocols(r); len(offered) > 0 && !slices.Contains(offered, subprotocol) {
		err := fmt.Errorf("set the charger to OCPP 1.6J; it offers %.40q", offered)
		http.Error(w, err.Error(), http.StatusBadRequest)
		return nil, err
	}
	upgrader := websocket.Upgrader{
		Subprotocols: []string{subprotocol}, HandshakeTimeout: writeWait,
		CheckOrigin: func(*http.Request) bool { return true },
	}
	socket, err := upgrader.Upgrade(w, r, nil)
	if err != nil {
		return nil, err
	}
	return newConn(socket), nil
}

// Dial connects as a charger. An empty password sends no login.
func Dial(ctx context.Context, url, username, password string, settings *tls.Config) (*Conn, error) {
	login := http.Request{Header: http.Header{}}
	if password != "" {
		login.SetBasicAuth(username, password)
	}
	dialer := websocket.Dialer{Subprotocols: []string{subprotocol}, TLSClientConfig: settings, HandshakeTimeout: time.Minute}
	socket, response, err := dialer.DialContext(ctx, url, login.Header)
	if response != nil {
		defer response.Body.Close()
	}
	switch {
	case err == nil:
		return newConn(socket), nil
	case response != nil:
		return nil, fmt.Errorf("%s answered %s", url, response.Status)
	}
	return nil, err
}

// Close ends the connection, without waiting for the peer.
func (c *Conn) Close() {
	c.closing.Do(func() {
		close(c.closed)
		// Closing TLS writes a goodbye, which a dead peer would hold up.
		go c.socket.Close()
	})
}

// Closed is closed once the connection is.
func (c *Conn) Closed() <-chan struct{} { return c.closed }

// Serve answers calls, in order, until the connection ends, and says why it did.
func (c *Conn) Serve(routes Routes) error {
	defer c.Close()
	go c.ping()
	alive := func(string) error { return c.socket.SetReadDeadline(time.Now().Add(deadAfter)) }
	c.socket.SetPongHandler(alive)
	for {
		if err := alive(""); err != nil {
			return err
		}
		_, text, err := c.socket.ReadMessage()
		if err != nil {
			return err
		}
		switch f := parseFrame(text); f.kind {
		case kindCall:
			if err := c.write(func() []byte { return routes.answer(f) }); err != nil {
				return err
			}
		case kindResult, kindError:
			c.deliver(f)
		}
	}
}

func (c *Conn) ping() {
	ticker := time.NewTicker(pingEvery)
	defer ticker.Stop()
	for {
		select {
		case <-c.closed:
			return
		case <-ticker.C:
			_ = c.socket.WriteControl(websocket.PingMessage, nil, time.Now().Add(writeWait)) // the reader notices a dead link
		}
	}
}

func (c *Conn) write(compose func() []byte) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	text := compose()
	err := errors.Join(c.socket.SetWriteDeadline(time.Now().Add(writeWait)), c.socket.WriteMessage(websocket.TextMessage, text))
	if err != nil {
		c.Close()
	}
	return err
}

// deliver drops an answer that comes too late, or twice.
func (c *Conn) deliver(f frame) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.answers != nil && f.id == c.openID {
		c.answers <- f
		c.answers = nil
	}
}

func (c *Conn) call(ctx context.Context, action string, payload json.RawMessage) (json.RawMessage, error) {
	c.calling.Lock()
	defer c.calling.Unlock()
	answers := make(chan frame, 1)
	c.mu.Lock()
	c.calls++
	// Some chargers take an id that they saw on an earlier connection for a repeat.
	id := strconv.FormatInt(time.Now().UnixMilli(), 36) + "-" + strconv.Itoa(c.calls)
	c.openID, c.answers = id, answers
	c.mu.Unlock()
	if err := c.write(func() []byte { return encodeFrame(kindCall, quote(id), quote(action), payload) }); err != nil {
		return nil, errors.Join(ErrClosed, err)
	}
	select {
	case f := <-answers:
		if f.kind == kindError {
			return nil, &f.refusal
		}
		return f.payload, nil
	case <-c.closed:
		return nil, ErrClosed
	case <-ctx.Done():
		return nil, fmt.Errorf("no answer to %s: %w", action, ctx.Err())
	}
}
