package daemon

import (
	"hash/maphash"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/homeassistant"
	"offpeak/meters"
)

// backlogStep is how many schedules of a full republish go out in one batch. Receipts go out between
// batches, so that they do not wait behind all the schedules.
const backlogStep = 200

// board holds the prices and schedules that a site publishes, and notes which of them are still to
// be sent to the broker. Reading it never waits for the disk.
type board struct {
	site string
	news signal

	mu         sync.Mutex
	plan       cycle.Plan
	plans      []cycle.Plan // the recent ones, which end in plan
	prices     *meters.Prices
	households map[string]cycle.Household // of every meter that has been heard from
	revoked    map[string]bool
	homes      *homeassistant.Announcer

	pricesDue bool
	changed   map[string]bool
	backlog   []string
	answers   []answer
	notices   []meters.Publication
	// retained is a hash of the schedule that the broker holds for each meter. An unchanged schedule
	// is not sent again, because storing retained messages is a broker's most costly work.
	retained map[string]uint64
	seed     maphash.Seed
	// sinceLogin counts link checks for the meters that are still to be reminded.
	sinceLogin map[string]int
}

type answer struct {
	meter   string
	receipt cycle.Receipt
}

func newBoard(site string) *board {
	return &board{
		site: site, news: newSignal(), homes: homeassistant.New(site),
		households: map[string]cycle.Household{}, changed: map[string]bool{},
		retained: map[string]uint64{}, seed: maphash.MakeSeed(), sinceLogin: map[string]int{},
	}
}

// write makes a change, and wakes the publisher.
func (b *board) write(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
	b.news.send()
}

// shows reports whether the board's prices are those of the plan, and begin at the slot.
func (b *board) shows(plan string, slot time.Time) bool {
	_, prices := b.current()
	return prices != nil && prices.Plan == plan && len(prices.Prices) > 0 && prices.Prices[0].Start.Equal(slot)
}

func (b *board) current() (cycle.Plan, *meters.Prices) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.plan, b.prices
}

// post puts households and prices on the board, unless they are nil, and queues receipts. A receipt
// is published after its meter's schedule, so a meter that has its receipt can rely on the retained
// schedule.
func (b *board) post(plan cycle.Plan, plans []cycle.Plan, prices *meters.Prices, households []cycle.Household, answers []answer) {
	b.write(func() {
		replanned := plan.ID != b.plan.ID
		if prices != nil {
			b.plan, b.plans, b.prices, b.pricesDue = plan, plans, prices, true
		}
		repeats := map[string]bool{}
		for _, a := range answers {
			repeats[a.meter] = a.receipt.Status != cycle.Rejected
		}
		for _, h := range households {
			delete(repeats, h.Meter)
			b.households[h.Meter] = h
			if len(answers) > 0 || len(households) == 1 {
				b.changed[h.Meter] = true
			} else {
				b.backlog = append(b.backlog, h.Meter)
			}
		}
		if replanned { // every schedule names its plan
			b.everythingDue()
		}
		for _, a := range answers {
			if _, known := b.households[a.meter]; known && a.receipt.Status != cycle.Rejected {
				b.changed[a.meter] = true
			}
			if repeats[a.meter] { // a meter that missed its receipt may have missed its schedule too
				b.resendSchedule(a.meter)
			}
		}
		b.answers = append(b.answers, answers...)
	})
}

// resendSchedule publishes a meter's schedule again, even if the broker should hold it already.
// The caller holds b.mu.
func (b *board) resendSchedule(meter string) {
	if _, known := b.households[meter]; known {
		b.changed[meter] = true
		delete(b.retained, meter)
	}
}

// refuse queues the receipt of a request that changed nothing.
func (b *board) refuse(a answer) { b.write(func() { b.answers = append(b.answers, a) }) }

// tell queues the receipt of a reading.
func (b *board) tell(meter, status, reason string, r cycle.Reading) {
	receipt := meters.Receipt{Kind: meters.KindReading, Status: status, Reason: reason, Reading: meters.Reading(r)}
	b.write(func() { b.notices = append(b.notices, receipt.To(b.site, meter)) })
}

func (b *board) publishAll() { b.write(b.everythingDue) }

func (b *board) everythingDue() {
	b.pricesDue, b.backlog = true, slices.Collect(maps.Keys(b.households))
	clear(b.retained)
	b.homes.Resend()
}

// setRevoked replaces the set of meters whose schedules are withdrawn.
func (b *board) setRevoked(revoked map[string]bool) {
	b.write(func() {
		for meter := range b.households {
			if revoked[meter] != b.revoked[meter] {
				b.changed[meter] = true
			}
		}
		b.revoked = revoked
		b.homes.TouchAll()
	})
}

func (b *board) revokedMeters() map[string]bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.revoked
}

// forget drops a meter, and clears its retained schedule.
func (b *board) forget(meter string) {
	b.write(func() {
		delete(b.households, meter)
		b.homes.Remove(meter)
		b.changed[meter] = true
	})
}

func (b *board) household(meter string) (h cycle.Household, plan cycle.Plan) {
	b.mu.Lock()
	defer b.mu.Unlock()
	h = b.households[meter]
	h.Meter = meter
	return h, b.plan
}

// take returns the next messages to publish, and whether more are due. If they
// fail to arrive, the caller must call publishAll.
func (b *board) take(now time.Time) (batch []meters.Publication, more bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.pricesDue {
		batch = append(batch, b.prices.To(b.site))
	}
	step := min(len(b.backlog), backlogStep)
	for _, meter := range b.backlog[:step] {
		b.changed[meter] = true
	}
	for meter := range b.changed {
		if h, known := b.households[meter]; known && !b.revoked[meter] {
			schedule := wireSchedule(h, b.plan, now).To(b.site, meter)
			if hash := maphash.Bytes(b.seed, schedule.Payload); hash != b.retained[meter] {
				batch, b.retained[meter] = append(batch, schedule), hash
			}
		} else {
			delete(b.retained, meter)
			batch = append(batch, meters.Publication{Topic: meters.MeterTopic(b.site, meter, meters.KindSchedule), Retain: true})
		}
	}
	for _, a := range b.answers {
		r := a.receipt
		batch = append(batch, meters.Receipt{ID: r.ID, Status: string(r.Status), Reason: r.Reason, Revision: r.Revision}.To(b.site, a.meter))
	}
	batch, b.notices = append(batch, b.notices...), nil
	announcements, more := b.takeAnnouncements(now)
	b.pricesDue, b.changed, b.backlog, b.answers = false, map[string]bool{}, b.backlog[step:], nil
	return append(batch, announcements...), more || len(b.backlog) > 0
}

// pricesOf returns what one meter pays. The caller holds b.mu.
func (b *board) pricesOf(meter string) *meters.Prices {
	own := *b.prices
	own.Prices = slices.Clone(own.Prices)
	for t, slot := range own.Prices {
		if flat, control := cycle.ControlPrice(b.plans, meter, slot.Start); control {
			own.Prices[t].Value = flat
		}
	}
	return &own
}

func wirePrices(prices cycle.Prices, plan cycle.Plan) *meters.Prices {
	wire := &meters.Prices{
		Plan: prices.Plan, Currency: prices.Currency, FirmUntil: prices.FirmUntil,
		Fallback: plan.Fallback, StandIn: strings.Join(plan.Notes, "; "),
	}
	for _, price := range prices.Prices {
		wire.Prices = append(wire.Prices, meters.Price(price))
	}
	return wire
}

func wireSchedule(h cycle.Household, plan cycle.Plan, now time.Time) meters.Schedule {
	wire := meters.Schedule{Plan: plan.ID, Devices: []meters.Run{}}
	if plan.ControlGroup.Has(h.Meter) {
		wire.FlatPrice = new(plan.FlatPrice())
	}
	for _, run := range h.Schedules(now) {
		request, _ := h.Find(run.ID)
		wire.Devices = append(wire.Devices, meters.Run{
			ID: run.ID, Start: run.Start, End: run.End, SlotMinutes: run.SlotMinutes, PowerKW: run.PowerKW, Cost: run.Cost,
			MinKW: run.MinKW, ShortKWh: run.ShortKWh, Limited: run.Limited, Incentive: run.Incentive, Coordinated: run.Coordinated,
			ChargeNow: run.ChargeNow, Shared: run.Shared, CompetitorKW: run.CompetitorKW, CompetitorCost: run.CompetitorCost,
			StartLevel: run.StartLevel, Level: run.Level, LevelUnit: run.LevelUnit, PhaseStarts: run.PhaseStarts, Skipped: run.Skipped,
			Missed: request.Missed,
		})
	}
	return wire
}
