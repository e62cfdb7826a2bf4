package feed

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/internal/feed/remote"
)

// A mock answers as a service does, with made-up prices up to the end of a day.
type mock struct {
	*httptest.Server
	clock     *clock.Manual
	published cycle.Date
	requests  []time.Time
}

type handler func(*mock, http.ResponseWriter, *http.Request)

func newMock(t *testing.T, serve handler, published cycle.Date) *mock {
	m := &mock{clock: clock.NewManual(published.At(22*time.Hour, cet)), published: published}
	m.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		m.requests = append(m.requests, m.clock.Now())
		serve(m, w, r)
	}))
	t.Cleanup(m.Close)
	return m
}

func (m *mock) starts(from, to time.Time, step time.Duration) []time.Time {
	return slices.DeleteFunc(steps(from, to, step), func(t time.Time) bool { return cycle.DateOf(t, cet) > m.published })
}

// throttled answers a request that is beyond the limit.
func (m *mock) throttled(w http.ResponseWriter, limit int, per time.Duration) bool {
	if n := len(m.requests); n <= limit || m.clock.Now().Sub(m.requests[n-1-limit]) >= per {
		return false
	}
	w.Header().Set("Retry-After", fmt.Sprint(per.Seconds()))
	w.WriteHeader(http.StatusTooManyRequests)
	return true
}

func period(query url.Values, fromKey, toKey, layout string, zone *time.Location) (from, to time.Time, ok bool) {
	from, fromErr := time.ParseInLocation(layout, query.Get(fromKey), zone)
	to, toErr := time.ParseInLocation(layout, query.Get(toKey), zone)
	return from, to, fromErr == nil && toErr == nil
}

func integer(query url.Values, key string) int64 {
	n, _ := strconv.ParseInt(query.Get(key), 10, 64)
	return n
}

const quarter = 15 * time.Minute

// entsoe sends the intraday auctions whatever was asked for, and EXAA's a day early unless told not to.
func entsoe(m *mock, w http.ResponseWriter, r *http.Request) {
	acknowledge := func(status int, reason string) {
		w.WriteHeader(status)
		fmt.Fprintf(w, `<Acknowledgement_MarketDocument><Reason><code>999</code><text>%s</text></Reason></Acknowledgement_MarketDocument>`, reason)
	}
	query := r.URL.Query()
	from, to, ok := period(query, "periodStart", "periodEnd", "200601021504", time.UTC)
	switch {
	case m.throttled(w, 400, time.Minute):
		return
	case query.Get("securityToken") != token:
		acknowledge(http.StatusUnauthorized, "Unknown token "+query.Get("securityToken"))
		return
	case !ok || r.URL.Path != "/api" || query.Get("documentType") != "A44" || query.Get("in_Domain") != query.Get("out_Domain"):
		acknowledge(http.StatusBadRequest, "Mandatory parameter is missing")
		return
	case query.Get("in_Domain") != "10Y1001A1001A82H":
		acknowledge(http.StatusBadRequest, "No matching data found for Data item ENERGY_PRICES ("+query.Get("in_Domain")+")")
		return
	}
	series := func(day cycle.Date, contract string, sequence int, factor float64) {
		const layout = "2006-01-02T15:04Z"
		start, end := day.Start(cet).UTC(), day.AddDays(1).Start(cet).UTC()
		fmt.Fprintf(w, `<TimeSeries><contract_MarketAgreement.type>%s</contract_MarketAgreement.type><currency_Unit.name>EUR</currency_Unit.name>
			<price_Measure_Unit.name>MWH</price_Measure_Unit.name><curveType>A03</curveType>
			<classificationSequence_AttributeInstanceComponent.position>%d</classificationSequence_AttributeInstanceComponent.position>
			<Period><timeInterval><start>%s</start><end>%s</end></timeInterval><resolution>PT15M</resolution>%s</Period></TimeSeries>`,
			contract, sequence, start.Format(layout), end.Format(layout), spell(hoursOf(day, day), "", func(t time.Time) string {
				return fmt.Sprintf("<Point><position>%d</position><price.amount>%g</price.amount></Point>", 1+t.Sub(start)/quarter, perMWh(t)*factor)
			}))
	}
	fmt.Fprint(w, `<Publication_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3">`)
	for day := cycle.DateOf(from, cet); day.Start(cet).Before(to) && day <= m.published; day = day.AddDays(1) {
		series(day, "A07", 1, 3)
		series(day, "A01", 1, 1)
		if query.Get("classificationSequence_AttributeInstanceComponent.position") != "1" {
			series(day.AddDays(1), "A01", 2, 2)
		}
	}
	fmt.Fprint(w, "</Publication_MarketDocument>")
}

func nordPool(m *mock, w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	day, err := cycle.ParseDate(query.Get("date"))
	area, rate := query.Get("deliveryArea"), map[string]float64{"EUR": 1, "SEK": 11}[query.Get("currency")]
	switch {
	case err != nil || r.URL.Path != "/api/DayAheadPrices" || query.Get("market") != "DayAhead" || rate == 0:
		http.Error(w, `{"title": "One or more validation errors occurred.", "status": 400}`, http.StatusBadRequest)
	case day > m.published || !slices.Contains([]string{"SE3", "FI", "GER"}, area):
		w.WriteHeader(http.StatusNoContent)
	default:
		entries := spell(m.starts(day.Start(cet), day.AddDays(1).Start(cet), quarter), ",", func(t time.Time) string {
			return fmt.Sprintf(`{"deliveryStart":%q,"deliveryEnd":%q,"entryPerArea":{%q:%g}}`,
				t.Format(time.RFC3339), t.Add(quarter).Format(time.RFC3339), area, perMWh(t)*rate)
		})
		fmt.Fprintf(w, `{"deliveryDateCET":%q,"version":3,"deliveryAreas":[%q],"market":"DayAhead","multiAreaEntries":[%s],
			"blockPriceAggregates":[{"blockName":"Peak","deliveryStart":"%[1]sT07:00:00Z","deliveryEnd":"%[1]sT19:00:00Z","averagePricePerArea":{%[2]q:{"average":5}}}],
			"currency":%[4]q,"exchangeRate":%[5]g,"areaStates":[{"state":"Final","areas":[%[2]q]}]}`, day, area, entries, query.Get("currency"), rate)
	}
}

// energinet gives 100 records unless told otherwise, newest first, in Danish time.
func energinet(m *mock, w http.ResponseWriter, r *http.Request) {
	const layout = "2006-01-02T15:04:05"
	query := r.URL.Query()
	from, to, ok := period(query, "start", "end", "2006-01-02T15:04", cet)
	if m.throttled(w, 1, time.Minute) {
		return
	}
	if !ok || r.URL.Path != "/dataset/DayAheadPrices" {
		http.Error(w, "Invalid date format", http.StatusBadRequest)
		return
	}
	var records []string
	for _, t := range slices.Backward(m.starts(from, to, quarter)) {
		for i, area := range []string{"DK1", "DK2", "DE"} {
			if price := perMWh(t) * float64(i+1); query.Get("filter") == "" || strings.Contains(query.Get("filter"), strconv.Quote(area)) {
				records = append(records, fmt.Sprintf(`{"TimeUTC":%q,"TimeDK":%q,"PriceArea":%q,"DayAheadPriceEUR":%g,"DayAheadPriceDKK":%g}`,
					t.Format(layout), t.In(cet).Format(layout), area, price, price*7.5))
			}
		}
	}
	total := len(records)
	if query.Get("limit") != "0" {
		records = records[:100]
	}
	fmt.Fprintf(w, `{"total":%d,"filters":%q,"dataset":"DayAheadPrices","records":[%s]}`, total, query.Get("filter"), strings.Join(records, ","))
}

func awattar(m *mock, w http.ResponseWriter, r *http.Request) {
	if m.throttled(w, 100, 24*time.Hour) || r.URL.Path != "/v1/marketdata" {
		return
	}
	starts := m.starts(time.UnixMilli(integer(r.URL.Query(), "start")), time.UnixMilli(integer(r.URL.Query(), "end")), time.Hour)
	fmt.Fprintf(w, `{"object":"list","data":[%s],"url":"/at/v1/marketdata"}`, spell(starts, ",", func(t time.Time) string {
		return fmt.Sprintf(`{"start_timestamp":%d,"end_timestamp":%d,"marketprice":%g,"unit":"Eur/MWh"}`, t.UnixMilli(), t.Add(time.Hour).UnixMilli(), perMWh(t))
	}))
}

func energyCharts(m *mock, w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	starts := m.starts(time.Unix(integer(query, "start"), 0), time.Unix(integer(query, "end")+1, 0), quarter)
	switch {
	case m.throttled(w, 2, time.Minute):
	case starts == nil || r.URL.Path != "/price" || query.Get("bzn") != "IT-North":
		http.Error(w, "no content available", http.StatusNotFound)
	default:
		fmt.Fprintf(w, `{"license_info":"CC BY 4.0","unix_seconds":[%s],"price":[%s],"unit":"EUR / MWh","deprecated":false}`,
			spell(starts, ",", func(t time.Time) string { return fmt.Sprint(t.Unix()) }), spell(starts, ",", func(t time.Time) string { return fmt.Sprint(perMWh(t)) }))
	}
}

// octopus keeps to its usual pages of 100, newest first. Its days end at 23:00 in London.
func octopus(m *mock, w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	from, to, ok := period(query, "period_from", "period_to", time.RFC3339, time.UTC)
	if !ok || r.URL.Path != "/v1/products/AGILE-24-10-01/electricity-tariffs/E-1R-AGILE-24-10-01-C/standard-unit-rates/" {
		http.Error(w, `{"detail":"No EnergyTariff matches the given query."}`, http.StatusNotFound)
		return
	}
	starts := m.starts(from, to, 2*quarter)
	slices.Reverse(starts)
	pages, page, next := slices.Collect(slices.Chunk(starts, 100)), max(1, int(integer(query, "page"))), "null"
	if page < len(pages) {
		query.Set("page", strconv.Itoa(page+1))
		next = strconv.Quote(m.URL + r.URL.Path + "?" + query.Encode())
	}
	fmt.Fprintf(w, `{"count":%d,"next":%s,"previous":null,"results":[%s]}`, len(starts), next, spell(pages[page-1], ",", func(t time.Time) string {
		return fmt.Sprintf(`{"value_exc_vat":%.4f,"value_inc_vat":%.4f,"valid_from":%q,"valid_to":%q,"payment_method":null}`,
			perMWh(t)/10, perMWh(t)/10*1.05, t.Format(time.RFC3339), t.Add(2*quarter).Format(time.RFC3339))
	}))
}

func (m *mock) read(t *testing.T, f *Fetcher, named Named, site cycle.Site, date cycle.Date) Result {
	t.Helper()
	named.Server, named.Currency = m.URL, site.Currency
	feed, err := named.Feed()
	if err != nil {
		t.Fatal(err)
	}
	return f.Read(t.Context(), feed, needOf(site, date))
}

func TestNamedSourcesBeforeAndAfterTheAuction(t *testing.T) {
	london := siteIn("Europe/London", "GBP")
	for _, c := range []struct {
		serve  handler
		named  Named
		site   cycle.Site
		factor float64
	}{
		{entsoe, Named{Source: "entsoe", Zone: "DE", Token: token}, berlin, 1},
		{entsoe, Named{Source: "ENTSO-E", Zone: "10Y1001A1001A82H", Token: token, Scale: 25}, siteIn("Europe/Prague", "CZK"), 25},
		{nordPool, Named{Source: "nordpool", Zone: "se-3"}, siteIn("Europe/Stockholm", "SEK"), 11},
		{nordPool, Named{Source: "Nord Pool", Zone: "FI"}, siteIn("Europe/Helsinki", "EUR"), 1},
		{nordPool, Named{Source: "nordpool", Zone: "DE-LU"}, berlin, 1},
		{energinet, Named{Source: "energinet", Zone: "DK2"}, siteIn("Europe/Copenhagen", "DKK"), 15},
		{awattar, Named{Source: "aWATTar", Zone: "AT"}, siteIn("Europe/Vienna", "EUR"), 1},
		{energyCharts, Named{Source: "energy-charts", Zone: "it-north"}, siteIn("Europe/Rome", "EUR"), 1},
		{octopus, Named{Source: "octopus", Zone: "c"}, london, 1.05},
		{octopus, Named{Source: "octopus", Zone: "C", WithoutVAT: true}, london, 1},
	} {
		for _, date := range []cycle.Date{tomorrow, "2026-03-29", "2026-10-25"} {
			t.Run(fmt.Sprint(c.named.Source, " ", c.named.Zone, " ", date), func(t *testing.T) {
				m := newMock(t, c.serve, date.AddDays(-1))
				f := &Fetcher{Clock: m.clock}
				early := m.read(t, f, c.named, c.site, date)
				if early.Complete || len(early.Intervals) == 0 || early.Err != nil && !remote.Is(early.Err, remote.Unpublished) {
					t.Fatalf("before the auction: complete %v, %d values, %v", early.Complete, len(early.Intervals), early.Err)
				}
				m.published = date
				m.clock.Advance(time.Minute)
				wantDay(t, m.read(t, f, c.named, c.site, date), c.site, date, c.factor)
			})
		}
	}
}

func TestOneRequestServesAllOfEnerginetsZones(t *testing.T) {
	m, site := newMock(t, energinet, tomorrow), siteIn("Europe/Copenhagen", "EUR")
	f := &Fetcher{Clock: m.clock}
	wantDay(t, m.read(t, f, Named{Source: "energinet", Zone: "DK1"}, site, tomorrow), site, tomorrow, 1)
	wantDay(t, m.read(t, f, Named{Source: "energinet", Zone: "DK2"}, site, tomorrow), site, tomorrow, 2)
	wantDay(t, m.read(t, f, Named{Source: "energinet", Zone: "DE-LU"}, site, tomorrow), site, tomorrow, 3)
	if len(m.requests) != 1 {
		t.Errorf("there were %d requests", len(m.requests))
	}
}

func TestAServicesReasonIsShownWithoutTheToken(t *testing.T) {
	for _, c := range []struct {
		serve handler
		named Named
		want  string
	}{
		{entsoe, Named{Source: "entsoe", Zone: "DE", Token: "an/old+token"}, "401 Unauthorized: Unknown token ***"},
		{entsoe, Named{Source: "entsoe", Zone: "MK", Token: token}, "400 Bad Request: No matching data found for Data item ENERGY_PRICES (10YMK-MEPSO----8)"},
		{nordPool, Named{Source: "nordpool", Zone: "BG"}, "204 No Content"},
		{energyCharts, Named{Source: "energy-charts", Zone: "ME"}, "404 Not Found: no content available"},
		{octopus, Named{Source: "octopus", Zone: "C", Product: "AGILE-99", Scale: 1.15}, "404 Not Found: No EnergyTariff matches the given query."},
	} {
		m := newMock(t, c.serve, tomorrow)
		if err := m.read(t, &Fetcher{Clock: m.clock}, c.named, berlin, tomorrow).Err; err == nil || !strings.HasSuffix(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestAwattarHasAServerForEachCountry(t *testing.T) {
	for zone, want := range map[string]string{"AT": "https://api.awattar.at/", "DE": "https://api.awattar.de/"} {
		if feed, err := (Named{Source: "awattar", Zone: zone, Currency: "EUR"}).Feed(); err != nil || !strings.HasPrefix(feed.URL, want) {
			t.Errorf("%s: %s, %v", zone, feed.URL, err)
		}
	}
}
