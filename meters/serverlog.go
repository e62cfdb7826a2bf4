package meters

import (
	"fmt"
	"log/slog"
	"strings"

	"golang.org/x/time/rate"
)

// Clients cause most of the broker's warnings, and must not be able to fill the disk with them.
const (
	warningsPerSecond = 1
	warningBurst      = 100
)

// serverLog is the NATS server's logger.
type serverLog struct {
	*slog.Logger
	warnings *rate.Limiter
	fatal    chan error // a failure to start is reported nowhere else
}

func newServerLog(log *slog.Logger) *serverLog {
	return &serverLog{log.With("part", "broker"), rate.NewLimiter(warningsPerSecond, warningBurst), make(chan error, 1)}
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
	// The gate logs refusals itself, without the username, which may be a misplaced secret.
	if message := fmt.Sprintf(format, v...); !strings.Contains(message, "authentication error") {
		l.warnSparingly(fmt.Sprintf("%.500s", message))
	}
}

func (l *serverLog) Fatalf(format string, v ...any) {
	err := fmt.Errorf(format, v...)
	l.Error(err.Error())
	select {
	case l.fatal <- err:
	default:
	}
}
