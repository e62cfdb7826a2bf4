package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

// maxPositions is more than a year of quarter-hours.
const maxPositions = 40000

// A marketDocument is an answer of ENTSO-E's web API (IEC 62325-451-3).
type marketDocument struct {
	Reason string         `xml:"Reason>text"`
	Series []marketSeries `xml:"TimeSeries"`
}

type marketSeries struct {
	Area     string         `xml:"in_Domain.mRID"`
	Contract string         `xml:"contract_MarketAgreement.type"`
	Currency string         `xml:"currency_Unit.name"`
	Measure  string         `xml:"price_Measure_Unit.name"`
	Sequence string         `xml:"classificationSequence_AttributeInstanceComponent.position"`
	Curve    string         `xml:"curveType"`
	Periods  []marketPeriod `xml:"Period"`
}

// isDayAhead tells contract type A01 from the intraday auctions' A07. Older answers state no type.
func (s marketSeries) isDayAhead() bool {
	return cmp.Or(strings.TrimSpace(s.Contract), "A01") == "A01"
}

type marketPeriod struct {
	Start      string        `xml:"timeInterval>start"`
	End        string        `xml:"timeInterval>end"`
	Resolution string        `xml:"resolution"`
	Points     []marketPoint `xml:"Point"`
}

type marketPoint struct {
	Position int    `xml:"position"`
	Price    string `xml:"price.amount"`
}

func decodeMarketDocument(text []byte) ([]*Table, error) {
	var document marketDocument
	if err := newXMLDecoder(text).Decode(&document); err != nil {
		return nil, err
	}
	if len(document.Series) == 0 {
		return nil, fmt.Errorf("ENTSO-E sent no prices: %s", document.Reason)
	}
	if slices.ContainsFunc(document.Series, marketSeries.isDayAhead) {
		document.Series = slices.DeleteFunc(document.Series, func(s marketSeries) bool { return !s.isDayAhead() })
	}
	t := &Table{Format: "ENTSO-E XML", Typed: true, Header: []string{"start", "end", "price", "unit", "area", "sequence", "resolution"}}
	for _, series := range document.Series {
		for _, period := range series.Periods {
			start, step, positions := period.grid()
			if positions < 1 || positions > maxPositions {
				return nil, fmt.Errorf("cannot read the period from %q to %q in steps of %q", period.Start, period.End, period.Resolution)
			}
			slices.SortFunc(period.Points, func(a, b marketPoint) int { return cmp.Compare(a.Position, b.Position) })
			price, points := "", period.Points
			for position := 1; position <= positions; position++ {
				// Curve type A03 leaves out each point that repeats the one before.
				if series.Curve != "A03" {
					price = ""
				}
				for ; len(points) > 0 && points[0].Position <= position; points = points[1:] {
					price = points[0].Price
				}
				t.add(len(t.Rows)+1, []string{spellUTC(start), spellUTC(start.Add(step)), price,
					series.Currency + "/" + series.Measure, series.Area, "sequence " + cmp.Or(series.Sequence, "1"), period.Resolution})
				start = start.Add(step)
			}
		}
	}
	return []*Table{t}, nil
}

// grid returns no positions for a period that it cannot read.
func (p marketPeriod) grid() (start time.Time, step time.Duration, positions int) {
	const layout = "2006-01-02T15:04Z07:00"
	start, startErr := time.Parse(layout, strings.TrimSpace(p.Start))
	end, endErr := time.Parse(layout, strings.TrimSpace(p.End))
	step, stepErr := time.ParseDuration(strings.ToLower(strings.TrimPrefix(strings.TrimSpace(p.Resolution), "PT")))
	if cmp.Or(startErr, endErr, stepErr) != nil || step < time.Minute {
		return start, step, 0
	}
	return start, step, int(end.Sub(start) / step)
}
