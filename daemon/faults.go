package daemon

import (
	"errors"
	"slices"
	"strings"
	"syscall"
	"time"
)

// fault names a kind of trouble, in the log and in offpeak_faults_total alike.
type fault string

const (
	faultBrokerAway    fault = "broker_away"
	faultPublish       fault = "publish"
	faultStore         fault = "store"
	faultDiskFull      fault = "disk_full"
	faultSolverCrash   fault = "solver_crash"
	faultSolverOverrun fault = "solver_overrun"
	faultSolverMemory  fault = "solver_memory"
	faultSolverInvalid fault = "solver_invalid"
	faultFeed          fault = "feed"
	faultSpotLate      fault = "spot_late"
	faultPlan          fault = "plan"
	faultClockJump     fault = "clock_jump"
	faultMissedRun     fault = "missed_run"
	faultMissedRequest fault = "missed_request"
	faultRateLimit     fault = "rate_limit"
	faultBadReading    fault = "bad_reading"
	faultCharger       fault = "charger"
	faultPanic         fault = "panic"
	faultWebhook       fault = "webhook"

	// These are only ever lastingFaults. What leads to them is counted under other names.
	faultFallback fault = "fallback"
	faultHeld     fault = "held_readings"
	faultSilent   fault = "silent"
	faultOverload fault = "feeder_limit"
)

var faults = []fault{
	faultBrokerAway, faultPublish, faultStore, faultDiskFull, faultSolverCrash, faultSolverOverrun, faultSolverMemory,
	faultSolverInvalid, faultFeed, faultSpotLate, faultPlan, faultClockJump, faultMissedRun, faultMissedRequest,
	faultRateLimit, faultBadReading, faultCharger, faultPanic, faultWebhook,
}

// floods are the faults that can come with every message.
var floods = []fault{faultStore, faultDiskFull, faultMissedRequest, faultRateLimit, faultBadReading}

// floodQuiet is how long the log says no more about such a fault.
const floodQuiet = 10 * time.Second

type notedFault struct {
	at      time.Time
	message string
}

// fault counts a fault, and logs it with a message that says what the daemon does about it.
func (s *site) fault(kind fault, message string, cause error, attributes ...any) {
	s.metrics.faults.WithLabelValues(s.config.ID, string(kind)).Inc()
	if slices.Contains(floods, kind) {
		if last, ok := s.lastLogged.Load(kind); ok && time.Since(last.(time.Time)) < floodQuiet {
			return
		}
		s.lastLogged.Store(kind, time.Now())
	}
	s.lastFault.Store(&notedFault{s.clock.Now(), message + ": " + cause.Error()})
	s.log.Warn(message, append([]any{"fault", string(kind), "error", cause}, attributes...)...)
}

// caused reports whether err comes from one of the causes. It compares the text too, since bbolt
// does not wrap every error.
func caused(err error, causes ...syscall.Errno) bool {
	return err != nil && slices.ContainsFunc(causes, func(cause syscall.Errno) bool {
		return errors.Is(err, cause) || strings.HasSuffix(err.Error(), cause.Error())
	})
}

func diskFull(err error) bool { return caused(err, syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG) }

// diskTrouble reports whether a write failed because of the disk, and not because of the data.
func diskTrouble(err error) bool {
	_, fromSystem := errors.AsType[syscall.Errno](err)
	return fromSystem || diskFull(err) || caused(err, syscall.EIO, syscall.EROFS, syscall.ENOMEM)
}
