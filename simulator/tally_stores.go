package simulator

import (
	"fmt"
	"io"
	"math"

	"offpeak/internal/neighbourhood"
	"offpeak/meters"
)

// storeTally is a tally's part for the stores that are managed.
type storeTally struct {
	tanks, buildings, batteries     storeTotals
	rejected, levels, refusedLevels int
}

// storeTotals adds up the steps of one kind of store.
type storeTotals struct {
	accepted                                       int
	hours, scheduledKWh, overruledKWh, suppliedKWh float64
	// The hours that ended noticeably below the band, as it was and on the flat tariff.
	coldHours, flatColdHours float64
}

// noticeableK is the least by which a household notices that it is too cold.
const noticeableK = 0.1

func (t *storeTally) of(s *store) *storeTotals {
	return map[neighbourhood.StoreKind]*storeTotals{neighbourhood.Tank: &t.tanks, neighbourhood.Building: &t.buildings, neighbourhood.Battery: &t.batteries}[s.Kind]
}

func (t *tally) storeAnswered(meter string, s *store) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if s.receipt.Status == meters.Accepted {
		t.stores.of(s).accepted++
		return
	}
	t.stores.rejected++
	t.log.Info("store rejected", "meter", meter, "request", s.receipt.ID, "reason", s.receipt.Reason)
}

func (t *tally) levelReported(meter string, receipt meters.Receipt) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stores.levels++
	if receipt.Status != meters.Accepted {
		t.stores.refusedLevels++
		t.log.Info("level refused", "meter", meter, "request", receipt.ID, "reason", receipt.Reason)
	}
}

func (t *tally) stored(s *store, did storeStep) {
	if s.receipt.Status != meters.Accepted {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	total, hours := t.stores.of(s), step.Hours()
	total.hours += hours
	total.scheduledKWh += hours * math.Abs(did.scheduledKW)
	total.overruledKWh += hours * math.Abs(did.overruledKW)
	total.suppliedKWh += hours * max(0, -did.kw)
	if did.coldK > noticeableK {
		total.coldHours += hours
	}
	if did.flatColdK > noticeableK {
		total.flatColdHours += hours
	}
}

func (t *storeTally) print(w io.Writer) {
	if t.tanks.accepted+t.buildings.accepted+t.batteries.accepted+t.rejected == 0 {
		return
	}
	fmt.Fprintf(w, "Stores     %d tanks, %d buildings and %d batteries accepted, %d rejected; %d levels reported, %d of them refused\n",
		t.tanks.accepted, t.buildings.accepted, t.batteries.accepted, t.rejected, t.levels, t.refusedLevels)
	t.tanks.printComfort(w, "Tanks")
	t.buildings.printComfort(w, "Buildings")
	if b := t.batteries; b.hours > 0 {
		fmt.Fprintf(w, "Batteries  gave their homes %.1f kWh; of %.1f kWh scheduled in or out, they held back %.1f, when full, empty or about to feed the grid\n",
			b.suppliedKWh, b.scheduledKWh, b.overruledKWh)
	}
}

func (t storeTotals) printComfort(w io.Writer, name string) {
	if t.hours > 0 {
		fmt.Fprintf(w, "%-10s below their band %.1f %% of the time, against %.1f %% before; thermostats changed %.1f of %.1f kWh scheduled\n",
			name, 100*t.coldHours/t.hours, 100*t.flatColdHours/t.hours, t.overruledKWh, t.scheduledKWh)
	}
}
