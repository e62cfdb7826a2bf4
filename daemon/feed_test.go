package daemon

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/test/testenv"
)

// dayFile is a day of values that rise by step with each row.
func dayFile(column, day string, length time.Duration, first, step float64) string {
	text := "start,end," + column + "\n"
	for i := range int(24 * time.Hour / length) {
		start := at(day + " 00:00").Add(time.Duration(i) * length)
		text += fmt.Sprintf("%s,%s,%.4f\n", start.Format(time.RFC3339), start.Add(length).Format(time.RFC3339), first+float64(i)*step)
	}
	return text
}

func spotFile(day string, first float64) string {
	return dayFile("price_per_kwh", day, time.Hour, first, 0.01)
}

func writeFile(t *testing.T, path, text string) string {
	t.Helper()
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestFeedsAreReadBeforeEachRun(t *testing.T) {
	t.Parallel()
	r, folder := newRig(t, "2026-01-05 22:00"), t.TempDir()
	writeFile(t, filepath.Join(folder, "a.csv"), spotFile("2026-01-06", -0.02))
	load := writeFile(t, filepath.Join(t.TempDir(), "load.csv"), dayFile("load_kw", "2026-01-06", 15*time.Minute, 10, 1))
	r.elm().Spot, r.elm().BaseLoad = &Feed{Source: importer.Source{Path: folder}}, &Feed{Source: importer.Source{Path: load}}
	r.elm().OtherLoad = &Feed{Value: new(-3.0)}
	plan, err := r.start().store.Plan("elm", "2026-01-06", 0)
	must(t, err)
	if !near(plan.Spot[3], -0.02) || plan.Spot[8] != 0 || !near(plan.BaseLoadKW[5], 15) || !near(plan.OtherLoadKW[120], -3) || len(plan.Notes) > 0 {
		t.Errorf("planned on spot %v, base load %v, other load %v: %v", plan.Spot[:9], plan.BaseLoadKW[:6], plan.OtherLoadKW[120], plan.Notes)
	}

	writeFile(t, filepath.Join(folder, "b.csv"), spotFile("2026-01-07", 0.05))
	r.goTo("2026-01-06 12:00")
	if plan := r.planNow(); !near(plan.Spot[0], 0.05) || plan.SpotStandIn {
		t.Errorf("the new file was not used: %v, %v", plan.Spot[0], plan.Notes)
	}
}

func TestQuarterHourlySpotPricesOnAnHourlySite(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	path := writeFile(t, filepath.Join(t.TempDir(), "spot.csv"), dayFile("price_per_kwh", "2026-01-06", 15*time.Minute, 0, 0.002))
	r.elm().SlotMinutes, r.elm().Spot = 60, &Feed{Source: importer.Source{Path: path}}
	if plan := r.start().planNow(); !near(plan.Spot[1], 0.011) {
		t.Errorf("the second hour costs %g, want the mean of its quarters", plan.Spot[1])
	}
}

func init() { firstFeedPause = time.Millisecond }

// market is a server of spot prices, at /DATE for one day and at /all for every day that is out.
type market struct {
	*httptest.Server
	mu      sync.Mutex
	days    map[string]string
	trouble []int // statuses to answer first
	asked   []string
}

const marketKey = "a-key-for-nobody-else"

func newMarket(t *testing.T, days ...string) *market {
	m := &market{days: map[string]string{}}
	for _, day := range days {
		m.publish(day, spotFile(day, 0.04))
	}
	m.Server = httptest.NewServer(m)
	t.Cleanup(m.Close)
	return m
}

func (m *market) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	m.mu.Lock()
	defer m.mu.Unlock()
	day := r.URL.Path[1:]
	m.asked = append(m.asked, day)
	switch {
	case len(m.trouble) > 0:
		http.Error(w, "no luck with "+r.URL.RawQuery, m.trouble[0])
		m.trouble = m.trouble[1:]
	case day == "all":
		for _, day := range slices.Sorted(maps.Keys(m.days)) {
			_, _ = io.WriteString(w, m.days[day])
		}
	case m.days[day] == "":
		w.WriteHeader(http.StatusNoContent)
	default:
		_, _ = io.WriteString(w, m.days[day])
	}
}

func (m *market) feed(path string) *Feed {
	return &Feed{Source: importer.Source{URL: m.URL + path + "?key=" + marketKey}}
}

func (m *market) publish(day, text string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.days[day] = text
}

func (m *market) fail(statuses ...int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.trouble = statuses
}

func (m *market) requestsFor(day string) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return strings.Count(strings.Join(m.asked, " "), day)
}

// wantSpot checks a day's plan by the price of its second hour, and by its notes.
func (r *rig) wantSpot(site string, date cycle.Date, price float64, notes string) {
	r.t.Helper()
	plan, err := r.store.Plan(site, date, 0)
	must(r.t, err)
	got := strings.Join(plan.Notes, "; ")
	if !near(plan.Spot[4], price) || !strings.Contains(got, notes) || (got == "") != (notes == "") || plan.SpotStandIn != (notes != "") {
		r.t.Errorf("%s is planned on %g with the notes %q, want %g and %q", plan.ID, plan.Spot[4], got, price, notes)
	}
}

func (r *rig) wantNoWarning() {
	r.t.Helper()
	for line := range strings.Lines(r.logged.String()) {
		if strings.Contains(line, "level=WARN") && strings.Contains(line, "site=") && !strings.Contains(line, string(faultBrokerAway)) {
			r.t.Errorf("it warned: %s", line)
		}
	}
}

func (r *rig) wantWaitingUntil(want time.Time) {
	r.t.Helper()
	if status, err := r.Status("elm"); err != nil || !status.WaitingUntil.Equal(want) {
		r.t.Errorf("it waits until %v, want %v: %v", status.WaitingUntil, want, err)
	}
}

func TestAPlanByHandEndsTheWait(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	r.elm().Spot = newMarket(t, "2026-01-05").feed("/{date}")
	r.start().goTo("2026-01-05 22:00")
	r.wantWaitingUntil(at("2026-01-05 23:30"))
	r.planNow()
	r.wantWaitingUntil(time.Time{})
}

func TestAFailureAtTheRunIsRetried(t *testing.T) {
	t.Parallel()
	for _, run := range []func(*rig){func(r *rig) { r.goTo("2026-01-05 22:00") }, func(r *rig) { r.planNow() }} {
		r, m := newRig(t, "2026-01-05 12:00"), newMarket(t, "2026-01-05")
		r.elm().Spot = m.feed("/{date}")
		r.start()
		m.publish("2026-01-06", spotFile("2026-01-06", 0.10))
		m.fail(http.StatusServiceUnavailable, http.StatusTooManyRequests)
		run(r)
		r.wantSpot("elm", "2026-01-06", 0.11, "")
		r.wantNoWarning()
	}
}

func TestPricesAreFetchedAheadAndOutlastARestart(t *testing.T) {
	t.Parallel()
	for _, path := range []string{"/{date}", "/all"} {
		r, m := newRig(t, "2026-01-05 12:00"), newMarket(t, "2026-01-05")
		r.elm().Spot = m.feed(path)
		r.start()
		m.publish("2026-01-06", spotFile("2026-01-06", 0.10))
		r.goTo("2026-01-05 16:00")
		testenv.Eventually(t, "tomorrow is fetched", func() bool { return strings.Contains(r.logged.String(), "complete=true") })
		m.Close()
		r.downUntil("2026-01-05 22:00")
		r.wantSpot("elm", "2026-01-06", 0.11, "")
		r.wantNoWarning()
	}
}

func TestSitesShareAFetch(t *testing.T) {
	t.Parallel()
	r, m := newRig(t, "2026-01-05 21:58"), newMarket(t, "2026-01-05", "2026-01-06")
	r.setup.Sites = append(r.setup.Sites, testSite("oak"))
	r.elm().Spot, r.setup.Sites[1].Spot = m.feed("/all"), m.feed("/all")
	r.setup.Sites[1].Spot.Scale, r.setup.Sites[1].LookAheadHours = 2, 0
	r.start().planNow()
	r.goTo("2026-01-05 22:00")
	r.wantSpot("elm", "2026-01-06", 0.05, "")
	r.wantSpot("oak", "2026-01-06", 0.10, "")
	if n := m.requestsFor("all"); n != 1 {
		t.Errorf("there were %d requests", n)
	}
}

func TestARunWaitsForLatePrices(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	writeFile(t, filepath.Join(folder, "a.csv"), spotFile("2026-01-05", 0.04))
	m := newMarket(t, "2026-01-05")
	for feed, publish := range map[*Feed]func(text string){
		m.feed("/{date}"):                       func(text string) { m.publish("2026-01-06", text) },
		{Source: importer.Source{Path: folder}}: func(text string) { writeFile(t, filepath.Join(folder, "b.csv"), text) },
	} {
		r := newRig(t, "2026-01-05 12:00")
		r.elm().Spot = feed
		r.start().goTo("2026-01-05 22:00")
		publish(dayFile("price_per_kwh", "2026-01-06", time.Hour, 0, 0))
		r.goTo("2026-01-05 22:20")
		r.wantPlans("2026-01-05.1")
		r.wantWaitingUntil(at("2026-01-05 23:30"))
		publish(spotFile("2026-01-06", 0.10))
		r.goTo("2026-01-05 22:40")
		r.wantWaitingUntil(time.Time{})
		r.wantSpot("elm", "2026-01-06", 0.11, "")
		r.wantNoWarning()
	}
	if n := m.requestsFor("2026-01-05"); n != 1 {
		t.Errorf("the day that was had was fetched %d times", n)
	}
}

func TestAStandInGoesOutAtTheLastMoment(t *testing.T) {
	t.Parallel()
	r, m := newRig(t, "2026-01-05 12:00"), newMarket(t, "2026-01-05")
	r.elm().Spot = m.feed("/{date}")
	r.start()
	m.publish("2026-01-06", dayFile("price_per_kwh", "2026-01-06", time.Hour, 0, 0))
	for r.goTo("2026-01-05 22:00"); r.Now().Before(at("2026-01-05 23:29")); must(t, r.Sync(t.Context())) {
		r.manual.Advance(time.Minute)
	}
	r.wantPlans("2026-01-05.1")
	if n := m.requestsFor("2026-01-06"); n < 15 || n > 25 {
		t.Errorf("it asked %d times in 90 minutes", n)
	}
	r.goTo("2026-01-05 23:30")
	r.wantFault(faultSpotLate)
	r.wantSpot("elm", "2026-01-06", 0.05, "the same times of 2026-01-05")
	if prices, _ := r.Prices("elm"); !strings.Contains(prices.StandIn, "zero all day") {
		t.Errorf("prices are marked %q", prices.StandIn)
	}
	if faultCount(t, r.HTTPURL(), r.elm().ID, faultMissedRun)+faultCount(t, r.HTTPURL(), r.elm().ID, faultFeed) > 0 {
		t.Error("waiting was taken for another fault")
	}
}

func TestADeadFeedIsReportedWithoutItsKey(t *testing.T) {
	t.Parallel()
	r, m := newRig(t, "2026-01-05 12:00"), newMarket(t, "2026-01-05")
	r.elm().Spot = m.feed("/{date}")
	r.elm().Spot.WaitUntil = "22:15"
	r.start()
	m.fail(slices.Repeat([]int{http.StatusUnauthorized}, 100)...)
	r.downUntil("2026-01-07 22:00")
	r.wantFault(faultFeed)
	r.wantPlans("2026-01-07.1 2026-01-05.1") // today does not wait for tomorrow
	r.goTo("2026-01-07 22:15")
	r.wantSpot("elm", "2026-01-08", 0.05, "spot could not be read")
	if log := r.logged.String(); strings.Contains(log, marketKey) || !strings.Contains(log, "401 Unauthorized: no luck with key=***") {
		t.Error("the log has the key, or lacks the server's reason")
	}
}

func TestAPlanByHandDoesNotWaitAndRenewsTheLoad(t *testing.T) {
	t.Parallel()
	r, prices, load := newRig(t, "2026-01-05 12:00"), newMarket(t, "2026-01-05"), newMarket(t)
	load.publish("2026-01-06", dayFile("load_kw", "2026-01-06", time.Hour, 5, 0))
	r.elm().Spot, r.elm().BaseLoad = prices.feed("/{date}"), load.feed("/{date}")
	r.start().planNow()
	r.wantSpot("elm", "2026-01-06", 0.05, "the same times of 2026-01-05")
	prices.publish("2026-01-06", spotFile("2026-01-06", 0.10))
	load.publish("2026-01-06", dayFile("load_kw", "2026-01-06", time.Hour, 7, 0))
	if plan := r.planNow(); plan.BaseLoadKW[0] != 7 {
		t.Errorf("the base load is %g kW", plan.BaseLoadKW[0])
	}
	r.wantSpot("elm", "2026-01-06", 0.11, "")
}

func TestADayThatEndsAtElevenRaisesNoAlarm(t *testing.T) {
	t.Parallel()
	r, m := newRig(t, "2026-01-05 22:00"), newMarket(t, "2026-01-05")
	lines := strings.SplitAfter(spotFile("2026-01-06", 0.10), "\n")
	m.publish("2026-01-06", strings.Join(lines[:24], ""))
	r.elm().Spot = m.feed("/{date}")
	r.start().wantSpot("elm", "2026-01-06", 0.11, "")
	r.wantNoWarning()
	if plan := r.planNow(); !near(plan.Spot[95], 0.27) {
		t.Errorf("the last hour costs %g, want that of the day before", plan.Spot[95])
	}
}

// spotFrom sets the feed as a configuration file would.
func (r *rig) spotFrom(keys string) {
	r.t.Helper()
	dir := r.t.TempDir()
	writeFile(r.t, filepath.Join(dir, "token"), marketKey+"\n")
	config, err := parseConfig([]byte(strings.Replace(smallest, "0.50", "0.50, currency: "+r.elm().Currency+", spot: "+keys, 1)), dir)
	must(r.t, err)
	r.elm().Spot = config.Sites[0].Spot
}

func TestANormalNightLogsNoWarning(t *testing.T) {
	t.Parallel()
	nordPool := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		day := r.URL.Query().Get("date")
		if day > "2026-01-06" {
			w.WriteHeader(http.StatusNoContent)
			return
		}
		var entries []string
		for start := at(day + " 00:00").UTC(); len(entries) < 24; start = start.Add(time.Hour) {
			entries = append(entries, fmt.Sprintf(`{"deliveryStart":%q,"deliveryEnd":%q,"entryPerArea":{"GER":80.5}}`,
				start.Format(time.RFC3339), start.Add(time.Hour).Format(time.RFC3339)))
		}
		fmt.Fprintf(w, `{"deliveryDateCET":%q,"multiAreaEntries":[%s],"currency":"EUR"}`, day, strings.Join(entries, ","))
	}))
	defer nordPool.Close()
	for _, keys := range []string{`{source: nordpool, zone: DE-LU, server: %q}`, `{url: "%s?date={date}"}`} {
		r := newRig(t, "2026-01-05 12:00")
		r.spotFrom(fmt.Sprintf(keys, nordPool.URL))
		r.start().goTo("2026-01-05 22:00")
		r.wantSpot("elm", "2026-01-06", 0.0805, "")
		r.wantNoWarning()
	}
}

func TestATokenComesFromItsFile(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Get("securityToken") == marketKey {
			http.Error(w, "<Reason><text>The token "+marketKey+" has expired</text></Reason>", http.StatusBadRequest)
		}
	}))
	defer server.Close()
	r := newRig(t, "2026-01-05 12:00")
	r.spotFrom(fmt.Sprintf(`{source: ENTSO-E, zone: nl, token_file: token, server: %q}`, server.URL))
	if err := r.setup.CheckFeeds(t.Context(), r.manual.Now()); err == nil || !strings.HasSuffix(err.Error(), "The token *** has expired") {
		t.Errorf("got %v", err)
	}
}

func TestGridFeeAndVATGoOnTopOfSpot(t *testing.T) {
	t.Parallel()
	path := writeFile(t, filepath.Join(t.TempDir(), "spot.csv"), dayFile("price_per_kwh", "2026-01-06", time.Hour, 0.10, 0))
	for _, source := range []string{"value: 0.10", "path: " + path} {
		r := newRig(t, "2026-01-05 12:00")
		r.spotFrom(`{` + source + `, grid_fee: {"06:30": 0.06, "21:00": 0.02}, vat_percent: 25}`)
		spot := r.start().planNow().Spot
		for slot, want := range map[int]float64{0: 0.15, 25: 0.15, 26: 0.20, 83: 0.20, 84: 0.15, 96 + 26: 0.20} {
			if !near(spot[slot], want) {
				t.Errorf("with %s, slot %d costs %g, want %g", source, slot, spot[slot], want)
			}
		}
	}
}

func TestSpotPricesInAnotherCurrencyAreNotUsed(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 22:00")
	path := writeFile(t, filepath.Join(t.TempDir(), "spot.csv"), dayFile("Price (DKK/MWh)", "2026-01-06", time.Hour, 700, 1))
	r.elm().Spot = &Feed{Source: importer.Source{Path: path}}
	r.start().wantFault(faultFeed)
	if err := r.setup.CheckFeeds(t.Context(), r.Now()); err == nil || !strings.Contains(err.Error(), "sites[0].spot: its prices are in DKK") {
		t.Errorf("got %v", err)
	}
}

func TestTheSitesCurrencyIsTakenAmongSeveral(t *testing.T) {
	t.Parallel()
	text := "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR\n"
	for start := at("2026-01-05 00:00"); start.Before(at("2026-01-07 00:00")); start = start.Add(time.Hour) {
		text += start.UTC().Format("2006-01-02 15:04;") + start.Format("2006-01-02 15:04;") + "DK2;750;100\n"
	}
	for scale, want := range map[float64]float64{0: 0.75, 7: 0.70} { // a scale is a rate of exchange from euros
		r := newRig(t, "2026-01-05 22:00")
		r.elm().Currency, r.elm().PriceMax = "DKK", 3
		r.elm().Spot = &Feed{Source: importer.Source{Path: writeFile(t, filepath.Join(t.TempDir(), "spot.csv"), text)}}
		r.elm().Spot.Scale = scale
		r.start().wantSpot("elm", "2026-01-06", want, "")
		r.wantNoWarning()
	}
}

func TestAUnitThatIsImplausibleBesideTheCeilingIsNamed(t *testing.T) {
	t.Parallel()
	r, m := newRig(t, "2026-01-05 22:00"), newMarket(t)
	m.publish("2026-01-06", dayFile("price_per_kwh", "2026-01-06", time.Hour, 80, 1))
	r.elm().Spot = m.feed("/{date}")
	if !regexp.MustCompile("level=WARN.*price_max.*`unit`").MatchString(r.start().logged.String()) {
		t.Error("no warning names the unit")
	}
}

func TestALoadThatCannotBeRenewedIsUsedWithAWarning(t *testing.T) {
	t.Parallel()
	r, load := newRig(t, "2026-01-05 12:00"), newMarket(t)
	load.publish("2026-01-06", dayFile("load_kw", "2026-01-06", time.Hour, 5, 0))
	r.elm().BaseLoad = load.feed("/all")
	r.start()
	load.fail(http.StatusUnauthorized)
	if plan := r.planNow(); plan.BaseLoadKW[0] != 5 || !regexp.MustCompile("level=WARN.*cannot renew.*401").MatchString(r.logged.String()) {
		t.Errorf("the base load is %g kW, or no warning names the failure", plan.BaseLoadKW[0])
	}
}

func TestAFoldersAssumptionsAreNoWarnings(t *testing.T) {
	t.Parallel()
	r, folder := newRig(t, "2026-01-05 22:00"), t.TempDir()
	for _, day := range []string{"2026-01-05", "2026-01-06"} {
		text := dayFile("DKK/kWh,EUR/kWh", day, time.Hour, 0.08, 0.001)
		writeFile(t, filepath.Join(folder, day+".csv"), strings.ReplaceAll(text, ",0.", ",0.7,0."))
	}
	r.elm().Spot = &Feed{Source: importer.Source{Path: folder}}
	r.start().wantSpot("elm", "2026-01-06", 0.081, "")
	r.wantNoWarning()
	if !regexp.MustCompile("level=INFO.*assumption.*`column`").MatchString(r.logged.String()) {
		t.Error("the choice of column is not logged")
	}
}

func TestACheckTellsOfFlaws(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"total": 48, "records": [{"start": "2026-01-05T00:00Z", "end": "2026-01-05T01:00Z", "price_per_kwh": 80}]}`)
	}))
	defer server.Close()
	r := newRig(t, "2026-01-05 12:00")
	r.elm().Spot = &Feed{Source: importer.Source{URL: server.URL}}
	var told string
	must(t, r.setup.InspectFeeds(t.Context(), r.manual.Now(), func(remark string) { told += remark + "\n" }))
	if !regexp.MustCompile(`sites\[0\]\.spot: .*implausible.*\n.*paging stopped`).MatchString(told) {
		t.Errorf("it told %q", told)
	}
}

func TestBaseLoadIsForecastFromReadings(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-06 12:00").start()
	for _, meter := range []string{"h1", "h2"} {
		must(t, r.home(meter).Report(t.Context(),
			meters.Reading{Start: at("2026-01-05 00:00"), End: at("2026-01-05 12:00"), KWh: 6},
			meters.Reading{Start: at("2026-01-05 12:00"), End: at("2026-01-06 00:00"), KWh: 24}))
		testenv.Eventually(t, "the readings are stored", func() bool {
			stored, _ := r.store.Readings("elm", meter, "", "")
			return len(stored) == 2
		})
	}
	if plan := r.planNow(); !near(plan.BaseLoadKW[0], 1) || !near(plan.BaseLoadKW[60], 4) {
		t.Errorf("base load is %g kW at night and %g by day, want 1 and 4", plan.BaseLoadKW[0], plan.BaseLoadKW[60])
	}
}
