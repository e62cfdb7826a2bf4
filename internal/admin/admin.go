// Package admin is the operator's commands. The running daemon answers them on
// its control socket; when none runs, those that need only the database are
// answered from the file, by the same code.
package admin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"offpeak/internal/alert"
	"offpeak/internal/clock"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/storage"
)

// The commands.
const (
	Status      control.Command[None, []SiteStatus] = "status"
	PlanNow     control.Command[string, cycle.Plan] = "plan"
	TestWebhook control.Command[string, None]       = "webhook-test"

	Plans       control.Command[Query, []cycle.Plan]         = "plans"
	Record      control.Command[PlanKey, cycle.Record]       = "record"
	Days        control.Command[Query, []cycle.HouseholdDay] = "days"
	Loads       control.Command[Query, []cycle.DayLoad]      = "loads"
	Rejections  control.Command[Query, []cycle.Rejection]    = "rejections"
	Settlements control.Command[Query, []cycle.Settlement]   = "settlements"

	AddMeters    control.Command[Enrolment, Enrolled]       = "meter-add"
	ListMeters   control.Command[MeterQuery, []MeterStatus] = "meter-list"
	RevokeMeters control.Command[[]Meter, None]             = "meter-revoke"
	ExportMeter  control.Command[Meter, storage.MeterData]  = "meter-export"
	EraseMeter   control.Command[Meter, None]               = "meter-erase"

	RevokeChargers control.Command[[]Meter, None] = "charger-revoke"

	Backup control.Download[None]                 = "backup"
	Check  control.Command[None, storage.Summary] = "check"
	// Prune deletes the history from before Query.First, and returns the number of records.
	Prune control.Command[Query, int] = "prune"
)

// None is the argument or result of a command that has none.
type None struct{}

// SiteStatus says how a running site is doing.
type SiteStatus struct {
	ID        string    `json:"id"`
	Connected bool      `json:"connected"`
	Solving   bool      `json:"solving"`
	Plan      string    `json:"plan"`
	Fallback  string    `json:"fallback,omitempty"`
	NextRun   time.Time `json:"next_run"`
	// WaitingUntil is set while a run waits for spot prices. It is when a stand-in goes out.
	WaitingUntil time.Time `json:"waiting_until,omitzero"`
	// LastFault is the latest since the site started. It may have passed.
	LastFault   string    `json:"last_fault,omitempty"`
	LastFaultAt time.Time `json:"last_fault_at,omitzero"`
	// State is "running" only if nothing is wrong or awaited. Otherwise it names the gravest thing that is.
	State string `json:"state"`
	// Trouble is nil if there is none.
	Trouble *Trouble `json:"trouble,omitempty"`
}

// Trouble is what is wrong at a site at present.
type Trouble struct {
	// Faults are those that stand, gravest first.
	Faults []alert.Fault `json:"faults"`
	// Undelivered counts the alerts that wait because of WebhookError.
	Undelivered  int    `json:"undelivered,omitempty"`
	WebhookError string `json:"webhook_error,omitempty"`
}

// Faults returns the faults that stand, gravest first.
func (s SiteStatus) Faults() []alert.Fault {
	if s.Trouble == nil {
		return nil
	}
	return s.Trouble.Faults
}

// Live is what the commands need from the running daemon.
type Live interface {
	Status() []SiteStatus
	PlanNow(ctx context.Context, site string) (cycle.Plan, error)
	TestWebhook(ctx context.Context, site string) error
	Presence(site string, meter storage.Meter) Presence
	// Serves returns an error unless the site is running.
	Serves(site string) error
	// LoginsChanged puts a site's stored credentials in force. The old logins of the ended meters are void.
	LoginsChanged(ctx context.Context, site string, ended []string) error
	// ReadingsReviewed tells meters what the operator has decided.
	ReadingsReviewed(site string, decided []storage.HeldReading)
	// Erase removes a meter that has been revoked.
	Erase(ctx context.Context, site, meter string) error
}

type service struct {
	Live
	store *storage.Store
	clock clock.Clock
}

// Handler answers the commands.
func Handler(store *storage.Store, clock clock.Clock, live Live) http.Handler {
	s, mux := service{live, store, clock}, http.NewServeMux()
	Status.Handle(mux, func(context.Context, None) ([]SiteStatus, error) { return s.Status(), nil })
	PlanNow.Handle(mux, s.PlanNow)
	TestWebhook.Handle(mux, func(ctx context.Context, site string) (None, error) { return None{}, s.TestWebhook(ctx, site) })

	Plans.Handle(mux, s.plans)
	Record.Handle(mux, s.record)
	Days.Handle(mux, s.days)
	Loads.Handle(mux, s.loads)
	Totals.Handle(mux, s.totals)
	Effect.Handle(mux, s.effect)
	Rejections.Handle(mux, s.rejections)
	Settlements.Handle(mux, s.settlements)

	AddMeters.Handle(mux, s.addMeters)
	ListMeters.Handle(mux, s.listMeters)
	LabelMeters.Handle(mux, s.labelMeters)
	RevokeMeters.Handle(mux, s.revokeMeters)
	RevokeChargers.Handle(mux, s.revokeChargers)
	Invite.Handle(mux, s.invite)
	RevokePersonal.Handle(mux, s.revokePersonal)
	ExportMeter.Handle(mux, s.exportMeter)
	EraseMeter.Handle(mux, s.eraseMeter)

	s.handleBilling(mux)

	Backup.Handle(mux, func(_ context.Context, _ None, w io.Writer) error { return store.Backup(w) })
	Check.Handle(mux, func(context.Context, None) (storage.Summary, error) { return store.Check() })
	Prune.Handle(mux, func(_ context.Context, q Query) (int, error) { return store.Prune(q.Site, q.First) })
	return mux
}

// Access is what a command needs.
type Access int

// The kinds of Access.
const (
	Read    Access = iota // an existing database
	Write                 // a database, which is made if there is none
	Running               // the daemon
)

// With runs work with a client of the daemon in dataDir, or else of its database.
func With(dataDir string, need Access, work func(*control.Client) error) error {
	const tries = 15 // a daemon that is starting locks the file before it listens, so try again
	for try := 1; ; try++ {
		client, err := control.Dial(dataDir)
		if err == nil {
			return work(client)
		}
		if !errors.Is(err, control.ErrNotRunning) {
			return err
		}
		if need == Running {
			return fmt.Errorf("%w; start it with `offpeak serve`", err)
		}
		store, err := open(filepath.Join(dataDir, storage.FileName), need)
		if err == nil {
			return errors.Join(work(control.Local(Handler(store, clock.Real{}, stopped{}))), store.Close())
		}
		if !errors.Is(err, storage.ErrLocked) || try == tries {
			return err
		}
	}
}

func open(path string, need Access) (*storage.Store, error) {
	if need == Write {
		return storage.Open(path)
	}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no database at %s yet; `offpeak serve` makes it", path)
	}
	return storage.OpenReadOnly(path)
}

// stopped is the Live of a daemon that is not running. There is nothing to tell it, because a daemon
// reads the credentials when it starts.
type stopped struct{}

func (stopped) Status() []SiteStatus                                  { return nil }
func (stopped) Serves(string) error                                   { return nil }
func (stopped) LoginsChanged(context.Context, string, []string) error { return nil }
func (stopped) TestWebhook(context.Context, string) error             { return control.ErrNotRunning }
func (stopped) Presence(_ string, m storage.Meter) Presence           { return StoredPresence(m) }
func (stopped) Erase(context.Context, string, string) error           { return control.ErrNotRunning }

func (stopped) PlanNow(context.Context, string) (cycle.Plan, error) {
	return cycle.Plan{}, control.ErrNotRunning
}
