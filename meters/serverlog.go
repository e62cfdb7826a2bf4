package meters

import (
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strings"

	"golang.org/x/time/rate"
)

// Clients cause most of the broker's warnings, and must not be able to fill the disk with them.
const (
	warningsPerSecond = 1
	warningBurst      = 100
)

// The server's log messages for a store that cannot be read or written.
var (
	unwritableStore = regexp.MustCompile(`^(JetStream|Filestore|File ?system).*(?i:critical write error|will be disabled|disabling JetStream)`)
	unreadableStore = regexp.MustCompile(`^ +(Error |Missing |.* metafile)`)
)

// serverLog is the NATS server's logger. The server reports its failures nowhere else,
// so each channel keeps the first of one kind.
type serverLog struct {
	*slog.Logger
	warnings                      *rate.Limiter
	fatal, unwritable, unreadable chan error
}

func newServerLog(log *slog.Logger) *serverLog {
	return &serverLog{
		Logger: log.With("part", "broker"), warnings: rate.NewLimiter(warningsPerSecond, warningBurst),
		fatal: make(chan error, 1), unwritable: make(chan error, 1), unreadable: make(chan error, 1),
	}
}

func (l *serverLog) warnSparingly(message string, args ...any) {
	if l.warnings.Allow() {
		l.Warn(message, args...)
	}
}

func (l *serverLog) Noticef(format string, v ...any) { l.Debug(fmt.Sprintf(format, v...)) }
func (l *serverLog) Errorf(format string, v ...any)  { l.Warnf(format, v...) }
func (*serverLog) Debugf(string, ...any)             {}
func (*serverLog) Tracef(string, ...any)             {}

func (l *serverLog) Warnf(format string, v ...any) {
	message := fmt.Sprintf(format, v...)
	switch {
	case strings.Contains(message, "authentication error"):
		return // the gate logs it without the username, which may be a misplaced secret
	case unwritableStore.MatchString(message):
		note(l.unwritable, message)
	case unreadableStore.MatchString(message):
		note(l.unreadable, message)
	}
	l.warnSparingly(fmt.Sprintf("%.500s", message))
}

func (l *serverLog) Fatalf(format string, v ...any) {
	message := fmt.Sprintf(format, v...)
	l.Error(message)
	note(l.fatal, message)
}

func note(failures chan<- error, message string) {
	select {
	case failures <- errors.New(strings.TrimSpace(message)):
	default:
	}
}

func noted(failures <-chan error) error {
	select {
	case err := <-failures:
		return err
	default:
		return nil
	}
}
