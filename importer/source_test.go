package importer

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func writeFile(t *testing.T, path, text string, age time.Duration) string {
	t.Helper()
	check(t, os.WriteFile(path, []byte(text), 0o600))
	check(t, os.Chtimes(path, time.Time{}, time.Now().Add(-age)))
	return path
}

var newYear = time.Date(2026, 1, 1, 0, 0, 0, 0, berlin)

func TestFolderTakesTheNewestValuesAndSurvivesABadFile(t *testing.T) {
	folder := t.TempDir()
	writeFile(t, filepath.Join(folder, "b.csv"), "start,EUR/kWh\n2026-01-01 00:00,1\n2026-01-01 01:00,2", time.Hour)
	writeFile(t, filepath.Join(folder, "a.csv"), "start,end,EUR/kWh\n2026-01-01 01:15,2026-01-01 01:30,9", time.Minute)
	writeFile(t, filepath.Join(folder, "notes.txt"), "ask about March", 0)
	writeFile(t, filepath.Join(folder, "c.csv.part"), "start,EUR/kWh\n2026-01-01 00:00,7\n2026-01-01 01:00,7", 0)
	s, err := Source{Path: folder}.Prices(t.Context(), newYear, newYear.Add(day))
	check(t, err)
	want := "01-01 00:00-01:00 1, 01-01 01:00-01:15 2, 01-01 01:15-01:30 9, 01-01 01:30-02:00 2"
	if spell(s) != want || !s.Intervals[0].Start.Equal(newYear) {
		t.Errorf("got %s from %v, want %s in the site's zone", spell(s), s.Intervals[0].Start, want)
	}
	if said := s.Report.String(); !strings.Contains(said, "notes.txt") || !strings.Contains(said, "a.csv replaces") {
		t.Errorf("the report hides something:\n%s", said)
	}

	if converted, err := ReadPrices(folder, Options{TimeZone: "UTC", Scale: 10}); err != nil || s.Currency != "EUR" || converted.Currency != "" {
		t.Errorf("the currency is %q, and stays so after a rate of exchange: %v", s.Currency, err)
	}

	writeFile(t, filepath.Join(folder, "d.csv"), "start,NOK/kWh\n2026-01-02 00:00,1\n2026-01-02 01:00,2", 0)
	_, err = ReadPrices(folder, inBerlin)
	if err == nil || !strings.Contains(err.Error(), "NOK") {
		t.Errorf("two currencies gave %v", err)
	}
}

func TestFolderOfMetersAddsUp(t *testing.T) {
	folder := t.TempDir()
	writeFile(t, filepath.Join(folder, "a.csv"), "start,kW\n2026-01-01T00:00Z,1\n2026-01-01T01:00Z,2", 0)
	writeFile(t, filepath.Join(folder, "b.csv"), "start,kWh\n2026-01-01T00:30Z,5\n2026-01-01T01:00Z,3", 0)
	s, err := ReadLoad(folder, Options{Sum: true})
	check(t, err)
	if want := "01-01 00:30-01:00 11, 01-01 01:00-01:30 8"; spell(s) != want {
		t.Errorf("got %s, want %s", spell(s), want)
	}
}

func TestURLIsFetchedForEachDayAndKeepsItsSecrets(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/2026-01-01" || r.Header.Get("X-Key") != "hush" {
			http.NotFound(w, r) // tomorrow's prices are late
			return
		}
		fmt.Fprint(w, `[{"start":"2025-12-31T23:00:00Z","end":"2026-01-01T23:00:00Z","EUR_per_kWh":0.2}]`)
	}))
	defer server.Close()
	source := Source{URL: server.URL + "/{date}?token=hush", Headers: map[string]string{"X-Key": "hush"}}
	s, err := source.Prices(t.Context(), newYear, newYear.Add(36*time.Hour))
	check(t, err)
	values, gaps := s.Slots(newYear, 12*time.Hour, 3)
	if values[1] != 0.2 || len(gaps) != 1 || !gaps[0].Start.Equal(newYear.Add(day)) {
		t.Errorf("got %v with gaps %v", values, gaps)
	}
	if said := s.Report.String(); !strings.Contains(said, "2026-01-02: the server answered 404") || strings.Contains(said, "hush") {
		t.Errorf("the report is\n%s", said)
	}
	server.Close()
	_, err = source.Prices(t.Context(), newYear, newYear.Add(day))
	if err == nil || strings.Contains(err.Error(), "hush") {
		t.Errorf("with the server away: %v", err)
	}
}

func TestRedirectTellsAnotherServerNoSecrets(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(fmt.Sprint(r.Header), "hush") {
			t.Errorf("it got %v", r.Header)
		}
		fmt.Fprint(w, "start,kW\n2026-01-01 00:00,2\n2026-01-01 01:00,1")
	}))
	defer other.Close()
	server := httptest.NewServer(http.RedirectHandler(other.URL, http.StatusFound))
	defer server.Close()
	_, err := Source{URL: server.URL + "?token=hush", Headers: map[string]string{"X-Key": "hush"}}.Load(t.Context(), newYear, newYear.Add(day))
	check(t, err)
}

func TestBadSourceNamesItsKey(t *testing.T) {
	for want, source := range map[string]Source{
		"either `path` or `url`": {},
		"{day}":                  {URL: "http://127.0.0.1/{day}"},
		"`url` must":             {URL: "prices.csv"},
		"`time_zone`":            {Path: "a", Options: Options{TimeZone: "Europe/Trondheim"}},
		"`unit`":                 {Path: "a", Options: Options{Unit: "litres"}},
		"`date_order`":           {Path: "a", Options: Options{DateOrder: "american"}},
	} {
		if err := source.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gave %v, want %s", source, err, want)
		}
	}
}

func TestPlainTable(t *testing.T) {
	path := writeFile(t, filepath.Join(t.TempDir(), "meters.csv"), "Meters of Elm Street\nSite;elm\n\n SITE ;Meter-ID;Note\nelm;007;Troms\xf8\n;;\nelm; h2\n", 0)
	list, err := ReadTable(path, "meter_id", "site")
	check(t, err)
	var got []string
	for _, row := range list.Rows {
		got = append(got, fmt.Sprint(row.Line, ":", row.Cell(list.Column("meter", "meter_id")), ":", row.Cell(list.Column("note")), row.Cell(list.Column("secret"))))
	}
	if want := []string{"5:007:Tromsø", "7:h2:"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	_, err = ReadTable(path, "household")
	if err == nil || !strings.Contains(err.Error(), "household") {
		t.Errorf("without such a column: %v", err)
	}
}
