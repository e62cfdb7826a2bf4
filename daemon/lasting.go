package daemon

import (
	"fmt"
	"slices"
	"time"

	"offpeak/internal/alert"
)

// lastingFault is a kind of fault that stands until it ends. Meanwhile it is the site's state, and
// the webhook is told of its beginning and its end.
type lastingFault struct {
	kind fault
	// state is what the site is called, and ended what is said when the fault is over.
	state, ended string
	// patience is how long it must last, since the site started, to be worth a message.
	patience time.Duration
	// look finds out whether it stands, every few seconds. Without one, the code that meets the
	// fault calls site.stands and site.mended.
	look func(*site) finding
}

// finding is what a look found. The zero value says that there is no fault.
type finding struct {
	text  string // it goes to the webhook, and so must not name a household
	count int
	// unsure leaves the fault as it was.
	unsure bool
}

// lastingFaults lists them, gravest first.
var lastingFaults = []lastingFault{
	{faultBrokerAway, "broker away", "the broker is back", time.Minute, (*site).lookAtBroker},
	{faultStore, "cannot store", "the database takes writes again", time.Minute, (*site).lookAtStore},
	{faultPlan, "plan failed", "planning works again", 0, nil},
	{faultOverload, "over its limit", "the load is under feeder_limit_kw again", 0, (*site).lookAtFeeder},
	{faultFeed, "feed down", "feed can be read again", 0, nil},
	{faultFallback, "fallback", "the latest plan is no fallback", 0, (*site).lookAtFallback},
	{faultSpotLate, "spot stand-in", "the latest plan has its spot prices", 0, (*site).lookAtSpot},
	{faultHeld, "readings held", "no reading is held any more", 0, (*site).lookAtHeld},
	{faultSilent, "homes silent", "the silent homes are back, or fewer than alerts.silent_homes", 5 * time.Minute, (*site).lookAtSilence},
}

// gravity returns a kind's place in lastingFaults, or -1.
func gravity(kind string) int {
	return slices.IndexFunc(lastingFaults, func(l lastingFault) bool { return string(l.kind) == kind })
}

// lookOut brings up to date the faults that have a look.
func (s *site) lookOut() {
	s.alerts.looking.Lock() // or an old finding could follow a newer one
	defer s.alerts.looking.Unlock()
	for _, l := range lastingFaults {
		if l.look == nil {
			continue
		}
		switch found := l.look(s); {
		case found.unsure:
		case found.text == "":
			s.mended(l.kind, "")
		default:
			s.stands(l.kind, "", found)
		}
	}
}

// stands notes a lasting fault. The subject tells apart several of one kind.
func (s *site) stands(kind fault, subject string, found finding) {
	s.alerts.edit(func(ledger *alert.Ledger) {
		if ledger.Stand(alert.Fault{Kind: string(kind), Subject: subject, Text: found.text, Count: found.count, Since: s.clock.Now().UTC()}) {
			s.log.Warn("a fault stands", "standing", string(kind), "text", found.text)
			s.alerts.due.send()
		}
	})
}

// mended ends a lasting fault, if it stands.
func (s *site) mended(kind fault, subject string) {
	text := lastingFaults[gravity(string(kind))].ended
	if subject != "" {
		text = "the " + subject + " " + text
	}
	s.alerts.edit(func(ledger *alert.Ledger) {
		if ledger.End(string(kind), subject, text, s.clock.Now()) {
			s.log.Info("a fault has ended", "standing", string(kind), "text", text)
			s.alerts.due.send()
		}
	})
}

func (s *site) lookAtBroker() finding {
	const firstConnect = 5 * time.Second
	if s.link.Connected() {
		return finding{}
	}
	return finding{text: "the broker is away, so meters get no prices or schedules", unsure: time.Since(s.alerts.began) < firstConnect}
}

func (s *site) lookAtStore() finding {
	if !s.unwritable.Load() {
		return finding{}
	}
	return finding{text: "the database cannot be written, so nothing is accepted or planned; is the disk full?"}
}

func (s *site) lookAtFallback() finding {
	plan, _ := s.board.current()
	if plan.Fallback == "" {
		return finding{}
	}
	return finding{text: fmt.Sprintf("plan %s is a fallback: %s", plan.ID, plan.Fallback)}
}

func (s *site) lookAtSpot() finding {
	plan, _ := s.board.current()
	if !plan.SpotStandIn {
		return finding{}
	}
	return finding{text: fmt.Sprintf("plan %s went out on a stand-in for missing spot prices", plan.ID)}
}

func (s *site) lookAtHeld() finding {
	held, err := s.store.HeldCount(s.config.ID)
	if held == 0 {
		return finding{unsure: err != nil}
	}
	return finding{text: counted(held, "reading is", "readings are") + " held for your review, and not billed meanwhile", count: held}
}

func (s *site) lookAtSilence() finding {
	config := s.daemon.config.Load().Alerts
	silent := s.countSilent(config.Silence())
	if config.SilentHomes == 0 || silent < config.SilentHomes {
		return finding{}
	}
	return finding{text: counted(silent, "home has", "homes have") + " gone silent", count: silent}
}

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}
