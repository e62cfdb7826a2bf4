package cluster

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The headers of a job, a result and a job set aside.
const (
	headerJob    = "Offpeak-Job"    // the job's id
	headerFrom   = "Offpeak-From"   // the daemon that asked, or the worker that answered
	headerObject = "Offpeak-Object" // the object that holds the body, if it is large
	headerReason = "Offpeak-Reason" // why the job was set aside
)

const (
	// maxInlineBytes keeps a message well under NATS's default limit of 1 MiB.
	maxInlineBytes = 256 << 10
	// transferTimeout is for one try at an object, which a lost node would stall for good.
	transferTimeout = 30 * time.Second
)

// build names this program. Jobs go only to workers of the same build, because
// another release, or another processor's rounding, may find another plan.
var build = buildName(debug.ReadBuildInfo())

func buildName(info *debug.BuildInfo, known bool) string {
	version := "unknown"
	if known {
		version = info.Main.Version
	}
	return regexp.MustCompile(`[^A-Za-z0-9]`).ReplaceAllString(version+"-"+runtime.GOARCH, "-")
}

// encode returns the body of a job or a result: gzipped JSON, which keeps every float exact.
func encode[T any](value T) ([]byte, error) {
	var body bytes.Buffer
	zipper, _ := gzip.NewWriterLevel(&body, gzip.BestSpeed) // the level is valid
	err := errors.Join(json.NewEncoder(zipper).Encode(value), zipper.Close())
	return body.Bytes(), err
}

func decode[T any](body []byte) (value T, err error) {
	unzipper, err := gzip.NewReader(bytes.NewReader(body))
	if err != nil {
		return value, err
	}
	text, err := io.ReadAll(unzipper)
	if err != nil {
		return value, err
	}
	return value, json.Unmarshal(text, &value)
}

// send stores a message with its body, in the object store if it is large. It can be
// repeated with the same message: the stream drops a duplicate.
func send(ctx context.Context, js jetstream.JetStream, payloads jetstream.ObjectStore, m *nats.Msg, body []byte) (sequence uint64, err error) {
	if len(body) <= maxInlineBytes {
		m.Data = body
	} else if m.Header.Get(headerObject) == "" {
		transfer, cancel := context.WithTimeout(ctx, transferTimeout)
		defer cancel()
		name := rand.Text()
		if _, err := payloads.PutBytes(transfer, name, body); err != nil {
			return 0, err
		}
		m.Header.Set(headerObject, name)
	}
	ack, err := call(ctx, func(ctx context.Context) (*jetstream.PubAck, error) {
		return js.PublishMsg(ctx, m, jetstream.WithMsgID(m.Header.Get(headerJob)))
	})
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}

// fetch returns the body that send was given.
func fetch(ctx context.Context, payloads jetstream.ObjectStore, m *nats.Msg) ([]byte, error) {
	name := m.Header.Get(headerObject)
	if name == "" {
		return m.Data, nil
	}
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()
	return payloads.GetBytes(ctx, name)
}

// setAside keeps a job, with the reason, where an operator can see it.
func setAside(ctx context.Context, js jetstream.JetStream, job *nats.Msg, reason string) error {
	m := nats.NewMsg(asideSubject)
	for _, key := range []string{headerJob, headerFrom, headerObject} {
		m.Header.Set(key, job.Header.Get(key))
	}
	m.Header.Set(headerReason, reason)
	_, err := send(ctx, js, nil, m, job.Data)
	return err
}
