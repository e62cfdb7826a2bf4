package storage

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"offpeak/internal/cycle"
)

// books says how far a site's bills are final.
type books struct {
	// Closed is the last closed month.
	Closed cycle.Month `json:"closed,omitempty"`
	// Frozen is the last day whose bills are stored. It runs ahead of Closed while a month is being closed.
	Frozen cycle.Date `json:"frozen,omitempty"`
	// Pruned is the day before which retention has deleted readings or prices.
	Pruned cycle.Date `json:"pruned,omitempty"`
}

const booksKey = "books"

func (tx siteTx) books() (books, error) { return get(tx.table(configTable), booksKey, books{}) }

// closing reports whether the month of Frozen has yet to get its statements.
func (b books) closing() bool { return b.Frozen.Month() > b.Closed }

// firstOpen returns the first month that is not closed, or "" if closing has never begun.
func (b books) firstOpen() cycle.Month {
	if b.Closed == "" || b.closing() {
		return b.Frozen.Month()
	}
	return b.Closed.Add(1)
}

// checkCorrectable refuses a reading for a closed day that has been pruned. It could be a repeat,
// and would then be billed twice.
func (b books) checkCorrectable(date cycle.Date) error {
	if date <= b.Frozen && date < b.Pruned {
		return &cycle.FieldError{Field: "start", Reason: fmt.Sprintf("%s is in a closed month, and retention has deleted what this reading would correct", date)}
	}
	return nil
}

// BillingMonth is a month of a site's books. The figures are those of a closed one.
type BillingMonth struct {
	Month  cycle.Month `json:"month"`
	Closed time.Time   `json:"closed,omitzero"`
	// Incomplete says that retention deleted some of its days before it was closed.
	Incomplete bool    `json:"incomplete,omitempty"`
	Currency   string  `json:"currency,omitempty"`
	Households int     `json:"households,omitempty"`
	KWh        float64 `json:"kwh,omitempty"`
	Due        float64 `json:"due,omitempty"`
	// Gain is the provider's, and is worked out only if RebateShare is above 0.
	RebateShare float64 `json:"rebate_share,omitempty"`
	Gain        float64 `json:"gain,omitempty"`
	Rebates     float64 `json:"rebates,omitempty"`
}

// Months returns the closed months, and then the open ones that have anything to bill, oldest first.
func (s *Store) Months(site string) ([]BillingMonth, error) { return query(s, site, siteTx.months) }

func (tx siteTx) months() ([]BillingMonth, error) {
	b, err := tx.books()
	if err != nil {
		return nil, err
	}
	months, err := dated[BillingMonth](tx.table(monthsTable), "", "")
	var open []cycle.Month
	if b.closing() {
		open = append(open, b.Frozen.Month())
	}
	for _, name := range []tableName{readingsTable, carriedTable} {
		for date := range tx.table(name).dates {
			if date.Month() > b.Frozen.Month() {
				open = append(open, date.Month())
			}
		}
	}
	slices.Sort(open)
	for _, month := range slices.Compact(open) {
		months = append(months, BillingMonth{Month: month, Incomplete: month.First() < b.Pruned})
	}
	return months, err
}

// CloseMonth makes a month's bills and statements final. Months are closed in order, once they
// are over; any other is refused with a [cycle.FieldError]. It takes a transaction for each
// day, so as not to hold up requests. If it is interrupted, run it again.
func (s *Store) CloseMonth(ctx context.Context, site cycle.Site, month cycle.Month, now time.Time) (BillingMonth, error) {
	if site.Date(now) <= month.Last() {
		return BillingMonth{}, &cycle.FieldError{Field: "month", Reason: fmt.Sprintf("%s is not over yet", month)}
	}
	for _, date := range days(month.First(), month.Last()) {
		if err := s.remove(site.ID, func(tx siteTx) error { return tx.freeze(date) }); err != nil {
			return BillingMonth{}, err
		}
	}
	statements, err := s.Statements(ctx, site, month)
	if err != nil {
		return BillingMonth{}, err
	}
	var gain cycle.Gain
	if site.RebateShare > 0 {
		if gain, err = s.gain(site.ID, month); err != nil {
			return BillingMonth{}, err
		}
	}
	var closed BillingMonth
	err = s.remove(site.ID, func(tx siteTx) error {
		if closed, err = tx.nextToClose(month); err != nil {
			return err
		}
		closed.Closed, closed.Currency, closed.RebateShare, closed.Gain = now.UTC(), site.Currency, site.RebateShare, cycle.RoundMoney(gain.Total)
		return tx.saveClosed(&closed, statements, gain)
	})
	return closed, err
}

// nextToClose returns the month, unless it is not its turn.
func (tx siteTx) nextToClose(month cycle.Month) (BillingMonth, error) {
	months, err := tx.months()
	if err != nil {
		return BillingMonth{}, err
	}
	at := slices.IndexFunc(months, func(m BillingMonth) bool { return m.Month == month })
	next, reason := slices.IndexFunc(months, func(m BillingMonth) bool { return m.Closed.IsZero() }), ""
	switch {
	case at < 0:
		reason = "has nothing to bill"
	case !months[at].Closed.IsZero():
		reason = "is closed already"
	case at != next:
		reason = fmt.Sprintf("cannot be closed before %s", months[next].Month)
	default:
		return months[next], nil
	}
	return BillingMonth{}, &cycle.FieldError{Field: "month", Reason: fmt.Sprintf("%s %s", month, reason)}
}

// freeze stores a day's bills, which from then on are read and not worked out.
func (tx siteTx) freeze(date cycle.Date) error {
	if _, err := tx.nextToClose(date.Month()); err != nil {
		return err
	}
	b, err := tx.books()
	if err != nil || date <= b.Frozen {
		return err
	}
	settled, err := tx.daySettlements(date, "", 0)
	if err != nil {
		return err
	}
	for _, settlement := range settled {
		if err := put(tx.table(billsTable), dayKey(date, settlement.Meter), settlement); err != nil {
			return err
		}
	}
	site, err := tx.config()
	if err != nil {
		return err
	}
	b.Frozen = date
	t := tx.table(configTable)
	return errors.Join(put(t, booksKey, b), put(t, tariffKey+string(date.Month()), flatTariff{site.PriceMax, site.AveragePrice}))
}

// flatTariff is the site's when a month was closed. It priced the days that had no plan.
type flatTariff struct {
	PriceMax     float64  `json:"price_max"`
	AveragePrice *float64 `json:"average_price,omitempty"`
}

const tariffKey = "tariff/"

// closedSettler returns the settler of a closed day, whatever the tariff has become. A month that
// had nothing to bill was closed with the next.
func (tx siteTx) closedSettler(date cycle.Date) (cycle.Settler, error) {
	site, err := tx.config()
	if err != nil {
		return cycle.Settler{}, err
	}
	t := tx.table(configTable)
	tariffs, err := list[flatTariff](t, t.between(tariffKey+string(date.Month()), tariffKey+afterAll), 1)
	if err != nil {
		return cycle.Settler{}, err
	}
	for _, then := range tariffs {
		site.PriceMax, site.AveragePrice = then.PriceMax, then.AveragePrice
	}
	settlerFor, err := tx.settlersAt(site, date, date)
	if err != nil {
		return cycle.Settler{}, err
	}
	return settlerFor(date), nil
}

func (tx siteTx) saveClosed(month *BillingMonth, statements []cycle.Statement, gain cycle.Gain) error {
	erased := func(st cycle.Statement) bool { return tx.table(metersTable).value(st.Meter) == nil }
	statements = slices.DeleteFunc(statements, erased)
	var sharing []string
	for _, st := range statements {
		if st.HoursRead > 0 && !st.Control {
			sharing = append(sharing, st.Meter)
		}
	}
	rebates := gain.Rebates(sharing, month.RebateShare)
	for _, st := range statements {
		st = st.Close(rebates[st.Meter], month.Closed)
		month.Households, month.KWh = month.Households+1, month.KWh+st.KWh
		month.Due, month.Rebates = cycle.RoundMoney(month.Due+st.Due), cycle.RoundMoney(month.Rebates+st.Rebate)
		if err := put(tx.table(statementsTable), monthKey(month.Month, st.Meter), st); err != nil {
			return err
		}
	}
	b, err := tx.books()
	if err != nil {
		return err
	}
	b.Closed = month.Month
	return errors.Join(put(tx.table(monthsTable), string(month.Month), month), put(tx.table(configTable), booksKey, b))
}

// gain works out the provider's gain in a month.
func (s *Store) gain(site string, month cycle.Month) (gain cycle.Gain, err error) {
	for _, date := range days(month.First(), month.Last()) {
		if err := s.view(site, func(tx siteTx) error { return tx.addGain(&gain, date) }); err != nil {
			return cycle.Gain{}, err
		}
	}
	return gain, nil
}

func (tx siteTx) addGain(gain *cycle.Gain, date cycle.Date) error {
	settled, err := tx.daySettlements(date, "", 0)
	if err != nil {
		return err
	}
	var homes []cycle.MeteredDay
	for _, settlement := range settled {
		day, err := tx.day(date, settlement.Meter)
		if err != nil {
			return err
		}
		readings, err := tx.readings(dayKey(date, settlement.Meter))
		if err != nil {
			return err
		}
		homes = append(homes, cycle.MeteredDay{Settlement: settlement, Schedules: day.Schedules, Readings: readings})
	}
	plans, err := tx.plans(date, date, 1)
	gain.AddDay(append(plans, cycle.Plan{})[0], homes)
	return err
}

// carryChange runs change, which alters the readings under key. If their day is closed, what that
// does to its bill goes onto the first open month.
func (tx siteTx) carryChange(b books, key string, change func() error) error {
	day, meter, _ := strings.Cut(key, "/")
	date := cycle.Date(day)
	if date > b.Frozen {
		return change()
	}
	if err := b.checkCorrectable(date); err != nil {
		return err
	}
	settler, err := tx.closedSettler(date)
	if err != nil {
		return err
	}
	before, err := tx.settle(settler, date, meter)
	if err = errors.Join(err, change()); err != nil {
		return err
	}
	after, err := tx.settle(settler, date, meter)
	if err != nil {
		return err
	}
	t, key := tx.table(carriedTable), monthKey(b.Frozen.Month().Add(1), meter)+"/"+day
	carried, err := get(t, key, cycle.Carried{Meter: meter, Date: date})
	if err != nil {
		return err
	}
	carried.Add(before, after)
	if math.Abs(carried.KWh)+math.Abs(carried.Amount) < rounding {
		return t.set(key, nil)
	}
	return put(t, key, carried)
}
