package storage

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"
	"sort"
	"strings"
	"time"

	"offpeak/internal/cycle"
)

// Readings returns a meter's readings on the days from first to last, in order
// and in UTC, with its chargers' where it has none. One that spanned midnight is
// split there. An empty date does not limit.
func (s *Store) Readings(site, meter string, first, last cycle.Date) ([]cycle.Reading, error) {
	return query(s, site, func(tx siteTx) ([]cycle.Reading, error) {
		return readingsWithin(tx.table(readingsTable), meter, first, last, tx.readings)
	})
}

func readingsWithin(t table, meter string, first, last cycle.Date, read func(key string) ([]cycle.Reading, error)) (readings []cycle.Reading, err error) {
	for _, date := range datesWithin(t, first, last) {
		day, err := read(dayKey(date, meter))
		if err != nil {
			return nil, err
		}
		readings = append(readings, day...)
	}
	return readings, nil
}

// Totals returns the sums of all readings on the days from first to last that have any, oldest first.
func (s *Store) Totals(site string, first, last cycle.Date) ([]cycle.ReadingTotals, error) {
	return query(s, site, func(tx siteTx) ([]cycle.ReadingTotals, error) {
		return dated[cycle.ReadingTotals](tx.table(totalsTable), first, last)
	})
}

// ForecastBaseLoad is [cycle.Site.ForecastBaseLoad] on the stored readings.
func (s *Store) ForecastBaseLoad(site cycle.Site, date cycle.Date) ([]cycle.Interval, error) {
	first := date.AddDays(-cycle.BaseLoadDays)
	totals, err := s.Totals(site.ID, first, date)
	if err != nil {
		return nil, err
	}
	loads, err := s.Loads(site.ID, first, date)
	if err != nil {
		return nil, err
	}
	return site.ForecastBaseLoad(date, totals, loads), nil
}

func (tx siteTx) saveReadings(site cycle.Site, readings []MeterReading) error {
	parts := map[string][]MeterReading{}
	for _, r := range readings {
		for date, last := site.Date(r.Start), site.Date(r.End.Add(-1)); date <= last; date = date.AddDays(1) {
			if part, ok := r.Cut(date.Start(site.Location()), date.AddDays(1).Start(site.Location())); ok {
				key := dayKey(date, r.Meter)
				parts[key] = append(parts[key], MeterReading{Received: r.Received, Reading: part, Charger: r.Charger})
			}
		}
	}
	b, err := tx.books()
	if err != nil {
		return err
	}
	totals := map[string]*cycle.ReadingTotals{}
	for _, key := range slices.Sorted(maps.Keys(parts)) {
		date, _, _ := strings.Cut(key, "/")
		if totals[date] == nil {
			stored, err := get(tx.table(totalsTable), date, site.NewReadingTotals(cycle.Date(date)))
			if err != nil {
				return err
			}
			totals[date] = &stored
		}
		if err := tx.carryChange(b, key, func() error { return tx.saveDay(site, key, parts[key], totals[date]) }); err != nil {
			return err
		}
	}
	for date, day := range totals {
		if err := put(tx.table(totalsTable), date, day); err != nil {
			return err
		}
	}
	return nil
}

func (tx siteTx) saveDay(site cycle.Site, key string, readings []MeterReading, totals *cycle.ReadingTotals) error {
	day, err := tx.meterDay(key)
	if err != nil {
		return err
	}
	day.countStandIns(totals, -1)
	for _, r := range readings {
		if r.Charger {
			day.addCharged(site, r.Reading)
			continue
		}
		var replaced []cycle.Reading
		day.metered, replaced = overlay(day.metered, r.Reading)
		totals.Add(r.Reading, 1)
		for _, part := range replaced {
			totals.Add(part, -1)
		}
		if err := tx.noteCorrection(key, r, replaced); err != nil {
			return err
		}
	}
	day.countStandIns(totals, 1)
	if len(day.charged) > 0 {
		if err := tx.table(chargedTable).set(key, pack(encodeReadings(day.charged))); err != nil {
			return err
		}
	}
	// The record is stored even if it is empty, because settling finds the meters by this table's
	// keys.
	return tx.table(readingsTable).set(key, pack(encodeReadings(day.metered)))
}

// overlay inserts r into a day's readings, and takes out what they said of the same time. A repeated
// reading therefore changes nothing, and a correction counts once.
func overlay(day []cycle.Reading, r cycle.Reading) (merged, replaced []cycle.Reading) {
	if len(day) == 0 || !day[len(day)-1].End.After(r.Start) {
		return append(day, r), nil
	}
	from := sort.Search(len(day), func(i int) bool { return day[i].End.After(r.Start) })
	to := sort.Search(len(day), func(i int) bool { return !day[i].Start.Before(r.End) })
	merged = []cycle.Reading{r}
	for _, old := range day[from:to] {
		if part, ok := old.Cut(r.Start, r.End); ok {
			replaced = append(replaced, part)
		}
		if before, ok := old.Cut(old.Start, r.Start); ok {
			merged = append(merged, before)
		}
		if after, ok := old.Cut(r.End, old.End); ok {
			merged = append(merged, after)
		}
	}
	slices.SortFunc(merged, byStart)
	return slices.Replace(day, from, to, merged...), replaced
}

// encodeReadings is binary, since readings are most of a database. Each is the
// nanoseconds since the previous one's end, its length, and its kWh.
func encodeReadings(day []cycle.Reading) []byte {
	var content []byte
	var end int64
	for _, r := range day {
		content = binary.AppendVarint(content, r.Start.UnixNano()-end)
		content = binary.AppendVarint(content, int64(r.End.Sub(r.Start)))
		content = binary.BigEndian.AppendUint64(content, math.Float64bits(r.KWh))
		end = r.End.UnixNano()
	}
	return content
}

func storedReadings(t table, key string) ([]cycle.Reading, error) {
	value := t.value(key)
	if value == nil {
		return nil, nil
	}
	content, err := t.content(key, value)
	if err != nil {
		return nil, err
	}
	var day []cycle.Reading
	for end := time.Unix(0, 0).UTC(); len(content) > 0; {
		gap, n := binary.Varint(content)
		length, m := binary.Varint(content[max(0, n):])
		if n <= 0 || m <= 0 || len(content) < n+m+8 {
			return nil, t.altered(key)
		}
		start := end.Add(time.Duration(gap))
		end = start.Add(time.Duration(length))
		day = append(day, cycle.Reading{Start: start, End: end, KWh: math.Float64frombits(binary.BigEndian.Uint64(content[n+m:]))})
		content = content[n+m+8:]
	}
	return day, nil
}
