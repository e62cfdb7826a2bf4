package simulator

import (
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"offpeak/meters"
)

// A tally adds up what meters do. Read its fields only while no meter is at work.
type tally struct {
	log *slog.Logger
	// history is nil in a run without end.
	history *history

	mu                   sync.Mutex
	accepted, rejected   int
	audits, faults       int
	served, cutShort     int
	leftEarly, tooSlow   int
	lostByWaiting        int // of those two
	skipped, flatSkipped int
	stores               storeTally
	readings             int
	readKWh, readHours   float64
}

// history is what a run with an end keeps for its report.
type history struct {
	start time.Time
	// The homes' load in each step from start: on a flat tariff, and as it was.
	beforeKW, afterKW []float64
	// controlKW is the control group's part of afterKW.
	controlKW []float64
	jobs      []finishedJob
}

type finishedJob struct {
	meter string
	*job
}

func (t *tally) answered(meter string, receipt meters.Receipt) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if receipt.Status == meters.Accepted {
		t.accepted++
		return
	}
	t.rejected++
	t.log.Info("request rejected", "meter", meter, "request", receipt.ID, "reason", receipt.Reason)
}

func (t *tally) audited(meter, request string, fault error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.audits++
	if fault != nil {
		t.faults++
		t.log.Error("schedule fails its audit", "meter", meter, "request", request, "fault", fault)
	}
}

func (t *tally) measured(from time.Time, unmanagedKWh, drawnKWh float64, control bool) {
	h := t.history
	if h == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if i := int(from.Sub(h.start) / step); 0 <= i && i < len(h.afterKW) {
		h.beforeKW[i] += unmanagedKWh / step.Hours()
		h.afterKW[i] += drawnKWh / step.Hours()
		if control {
			h.controlKW[i] += drawnKWh / step.Hours()
		}
	}
}

func (t *tally) reported(reading meters.Reading) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.readings++
	t.readKWh += reading.KWh
	t.readHours += reading.End.Sub(reading.Start).Hours()
}

func (t *tally) finished(meter string, j *job) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if j.SkipCost != nil && len(j.unmanagedKW.Values) == 0 {
		t.flatSkipped++
	}
	switch {
	case j.skipped && j.drawnKWh == 0:
		t.skipped++
	case j.served():
		t.served++
	case j.leaves.Before(j.Deadline):
		t.leftEarly++
	case j.ableKW < j.MaxKW:
		t.tooSlow++
	default:
		t.cutShort++
	}
	if !j.served() && j.wayward() && j.unmanagedKW.Integral(j.Earliest, j.Deadline) >= j.Energy()-negligibleKWh {
		t.lostByWaiting++
	}
	if t.history != nil {
		t.history.jobs = append(t.history.jobs, finishedJob{meter, j})
	}
}

func (t *tally) print(w io.Writer) {
	fmt.Fprintf(w, "Requests   %d accepted, %d rejected; %d served in full by their deadline, %d not\n", t.accepted, t.rejected, t.served, t.cutShort)
	if t.leftEarly+t.tooSlow > 0 {
		fmt.Fprintf(w, "Cars       apart from those, %d left before they were full, and %d drew too slowly to finish; %d of them would have been full without waiting\n",
			t.leftEarly, t.tooSlow, t.lostByWaiting)
	}
	if t.skipped+t.flatSkipped > 0 {
		fmt.Fprintf(w, "Skipped    apart from those, %d optional tasks, against %d before\n", t.skipped, t.flatSkipped)
	}
	t.stores.print(w)
	t.printTraffic(w)
}

func (t *tally) printTraffic(w io.Writer) {
	fmt.Fprintf(w, "Schedules  %d audited by their meters, %d faulty or not a cheapest one\n", t.audits, t.faults)
	fmt.Fprintf(w, "Readings   %d reported, for %.1f kWh\n", t.readings, t.readKWh)
}

// err is not nil if a meter was sent a schedule that fails its audit.
func (t *tally) err() error {
	if t.faults > 0 {
		return fmt.Errorf("%d of %d schedules failed their audit; the log has each", t.faults, t.audits)
	}
	return nil
}
