package importer

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"
)

// An example is a file that is easy to misread, and its right result.
type example struct {
	// file is a name in testdata, or else the text itself. There, "@" stands for a date and "|" for a new line.
	file    string
	options Options
	// want is the result as the test spells it, or "" if the file must be refused.
	want string
	// says must be in the report or the error. With a "!" before it, it must not.
	says string
}

func (e example) path(t *testing.T) string {
	t.Helper()
	if !strings.Contains(e.file, "|") {
		return filepath.Join("testdata", e.file)
	}
	folder := t.TempDir()
	for i, text := range strings.Split(e.file, "||") { // the oldest file of a folder first
		path := filepath.Join(folder, strconv.Itoa(i)+".csv")
		check(t, os.WriteFile(path, []byte(strings.NewReplacer("@", "2026-01-12 ", "|", "\n").Replace(text)), 0o600))
		check(t, os.Chtimes(path, time.Time{}, time.Unix(1e9+int64(i), 0)))
	}
	return folder
}

func checkExamples(t *testing.T, examples map[string]example, read func(string, Options) (string, Report, error)) {
	t.Helper()
	for name, e := range examples {
		t.Run(name, func(t *testing.T) {
			e.options.FlagPrefix = "--"
			if e.options.TimeZone == "" {
				e.options.TimeZone = "Europe/Berlin"
			}
			got, report, err := read(e.path(t), e.options)
			said := report.String()
			if err != nil {
				said = err.Error()
			}
			words, absent := strings.CutPrefix(e.says, "!")
			if got != e.want || strings.Contains(said, words) == absent {
				t.Errorf("got %q, want %q and %q in:\n%s", got, e.want, e.says, said)
			}
		})
	}
}

// spellRuns gives a series as "start-end value value ..." for each run without a gap.
func spellRuns(read func(string, Options) (*Series, error)) func(string, Options) (string, Report, error) {
	return func(path string, options Options) (string, Report, error) {
		s, err := read(path, options)
		if err != nil {
			return "", Report{}, err
		}
		clock := func(t time.Time) string { return strings.TrimSuffix(t.Format(time.TimeOnly), ":00") }
		var runs []string
		from, values := 0, ""
		for i, in := range s.Intervals {
			values += " " + spellFigure(in.Value)
			if i+1 == len(s.Intervals) || !s.Intervals[i+1].Start.Equal(in.End) {
				runs = append(runs, clock(s.Intervals[from].Start)+"-"+clock(in.End)+values)
				from, values = i+1, ""
			}
		}
		return strings.Join(runs, ", "), s.Report, nil
	}
}

// hourly gives a row for each value, from midnight.
func hourly(header, values string) string {
	for hour, value := range strings.Fields(values) {
		header += fmt.Sprintf("|@%02d:00,%s", hour, value)
	}
	return header
}

var summed = Options{Sum: true}

func TestOnlyElectricEnergyIsLoad(t *testing.T) {
	registers := func(header string, rows ...string) string {
		return header + "|@00:00," + strings.Join(rows, "|@00:00,") + "|@01:00," + strings.Join(rows, "|@01:00,")
	}
	checkExamples(t, map[string]example{
		"gas":                {"gas-and-electricity.csv", summed, "00:00-03:00 0.7 0.4 0.9", `Type is "Gas"`},
		"gas without a sum":  {"gas-and-electricity.csv", Options{}, "00:00-03:00 0.7 0.4 0.9", `Type is "Gas"`},
		"gas if asked for":   {"gas-and-electricity.csv", Options{Where: []string{"Type=Gas"}}, "00:00-03:00 0.1 0.2 0.3", ""},
		"gaz and eau":        {registers("Date,PDL,Fluide,Consommation (kWh)", "1,Électricité,1", "2,Gaz naturel,5", "3,Eau,7", "4,Électricité,2"), summed, "00:00-02:00 3 3", "added up 2"},
		"cubic metres":       {registers("Tid,Måler,Forbrug,Enhed", "a,1,kWh", "b,5,m³", "c,2000,Wh"), summed, "00:00-02:00 3 3", "m³"},
		"demand by its unit": {registers("Start,Meter,Value,UOM", "a,1,KWH", "a,4,KW", "a,9,KVARH", "b,2,KWH", "b,5,KW"), summed, "00:00-02:00 3 3", `"KW", "KVARH"`},
		"demand by its name": {registers("Start,Register,Value", "Consumption,1", "Demand,4", "Reactive consumption,2"), Options{Sum: true, Unit: "kWh"}, "00:00-02:00 1 1", "Demand"},
		"Blindarbeit":        {registers("Beginn,Zählpunkt,Messart,kWh", "a,Wirkarbeit Bezug,1", "a,Blindarbeit Bezug,5", "a,Wirkarbeit Einspeisung,7", "b,Wirkarbeit Bezug,2"), summed, "00:00-02:00 3 3", "Blindarbeit"},
		"OBIS codes":         {registers("Start,OBIS,kWh", "1-1:1.29.0,1", "1-1:3.29.0,5", "1-1:2.29.0,7"), summed, "00:00-02:00 1 1", ""},
		"export alone named": {registers("Start,Richting,kWh", "Levering,1", "Teruglevering,5"), summed, "00:00-02:00 1 1", ""},
		"a total among them": {registers("Start,Meter,kWh", "a,1", "b,2", "Total,3"), summed, "00:00-02:00 3 3", ""},
		"names are no kinds": {registers("Start,Site,kWh", "Gas Street 1,1", "Water heater,2", "Heat pump,4"), summed, "00:00-02:00 7 7", ""},
		"homes with gas":     {registers("Start,Home,Heating type,kWh", "a,gas,1", "b,electric,2"), summed, "00:00-02:00 3 3", ""},
		"gas beside":         {hourly("Start,Gas consumption (kWh),Elec (kWh),Cost per kWh", "5,1,9 5,2,9"), Options{}, "00:00-02:00 1 2", ""},
		"demand beside":      {hourly("Start,Demand (kW),kWh", "5,1 5,2"), Options{}, "00:00-02:00 1 2", ""},
		"price beside":       {hourly("Start,consumption,unitPricePerKwh,co2PerKwh", "1,9,300 2,9,300"), Options{}, "00:00-02:00 1 2", ""},
		"gas alone":          {hourly("Start,Gasverbrauch (kWh)", "5 6"), Options{}, "", "none of the columns"},
		"files of gas": {hourly("Start,kWh", "1 2") + "||" + hourly("Start,Consumption (m³)", "5 6") + "||" + hourly("Start,Type,kWh", "Gas,5 Gas,6"),
			summed, "00:00-02:00 1 2", "not electric energy"},
		"gas in kWh": {hourly("Start,kWh", "1 2") + "||Commodity,Natural Gas|" + hourly("Start,kWh", "5 6") + "||" + registers("Start,EAN,Volume,Eenheid", "7,11,kWh", "7,1,m³"),
			summed, "00:00-02:00 1 2", "its meter counts m³"},
		"the second Usage": {"two-usage-columns.csv", Options{Column: "6"}, "00:00-02:00 1.6 2 2 2.4 1.2 0.8 1.6 1.2", "3.20 kWh"},
		"the first Usage":  {"two-usage-columns.csv", Options{Column: "3"}, "00:00-02:00 2 1.2", `"Usage" (column 3)`},
		"either Usage":     {"two-usage-columns.csv", Options{Column: "Usage"}, "", `"Usage" (column 3), "Usage" (column 6)`},
		"a unit for each":  {hourly("Start,Wert,Einheit,Wert,Einheit", "1,kWh,500,Wh 1,kWh,600,Wh"), Options{Column: "4"}, "00:00-02:00 0.5 0.6", ""},
	}, spellRuns(ReadLoad))
}

func TestFaultyReadingsAreNoLoad(t *testing.T) {
	counter := func(values string) string { return hourly("time,Import kWh", values) }
	checkExamples(t, map[string]example{
		"a zero":                    {"counter-reads-zero.csv", Options{}, "00:00-01:30 1 1 1 1 1 1", "then returns"},
		"zeros":                     {counter("700 701 0 0 0 705 706 707 0 709"), Options{}, "00:00-09:00 1 1 1 1 1 1 1 1 1", "4 rows"},
		"a lost digit":              {counter("8200 8201 820.2 8203 8204"), Options{}, "00:00-04:00 1 1 1 1", "line 4"},
		"a leap":                    {counter("8200 8201 8202 4294967 8204 8205"), Options{}, "00:00-05:00 1 1 1 1 1", "line 5"},
		"a zero first":              {counter("0 8201 8202 8203 8204"), Options{}, "01:00-04:00 1 1 1", "jumps"},
		"a zero last":               {counter("8201 8202 8203 8204 0"), Options{}, "00:00-03:00 1 1 1", "backwards"},
		"a new meter":               {counter("8201 8202 8203 0 1 2 3 4 5 6"), Options{}, "00:00-02:00 1 1, 03:00-09:00 1 1 1 1 1 1", "backwards"},
		"a reset and a climb":       {counter("0 2 4 6 8 0 2 4 6 8 10"), Options{Readings: "cumulative"}, "00:00-04:00 2 2 2 2, 05:00-10:00 2 2 2 2 2", "!returns"},
		"a count that hardly moves": {counter("8200 8200 8200.25 8200.25"), Options{}, "00:00-03:00 0 0.25 0", "count"},
		"a count that stands":       {hourly("time,Import kWh,Export kWh,L1 max W", "32.5,1,0 32.5,2,0 32.5,3,0"), Options{}, "00:00-02:00 0 0", "counts up"},
		"steady load":               {counter("500 501 502 503 501 502"), Options{}, "00:00-06:00 500 501 502 503 501 502", "!count"},
		"invalid":                   {"status-invalid.csv", Options{TimeZone: "Europe/Helsinki"}, "00:00-02:00 1.5 1.2", "marked as invalid (lines 4, 5)"},
		"fehlend":                   {hourly("Beginn,kWh,Güte", "1,gemessen 0,fehlend 2,geschätzt"), Options{}, "00:00-01:00 1, 02:00-03:00 2", ""},
		"not valid":                 {hourly("Start,kWh,isValid", "1,true 0,false 2,true"), Options{}, "00:00-01:00 1, 02:00-03:00 2", ""},
		"missing as a digit":        {hourly("Start,kWh,missing", "1,0 0,1 2,0"), Options{}, "00:00-01:00 1, 02:00-03:00 2", ""},
		"another's status":          {hourly("Start,power (kW),power_status,water (m3),water_status", "1,ok,0,invalid 2,ok,0,invalid 0,invalid,1,ok"), Options{}, "00:00-02:00 1 2", ""},
		"a spike":                   {hourly("Start,kW", "1 2 6553.5 1 2"), Options{}, "00:00-05:00 1 2 6554 1 2", "6554 kW at 2026-01-12T02:00"},
		"Wh as kWh":                 {hourly("Start,kWh", "1500 1200 2100 900"), Options{}, "00:00-04:00 1500 1200 2100 900", "implausible"},
		"a car":                     {hourly("Start,kW", "0 0 22 0 0"), Options{}, "00:00-05:00 0 0 22 0 0", "!implausibl"},
	}, spellRuns(ReadLoad))
}

func TestFilesAddUpHoweverTheyAreSplit(t *testing.T) {
	const named, unnamed = "Start,Meter ID,kW", "Start,kW"
	checkExamples(t, map[string]example{
		"by time":              {"split-by-time", summed, "01:00-03:00 4 4 4 4 4 4 4 4", "added up 2 series"},
		"by time and meter":    {hourly(unnamed, "1 1") + "||" + hourly(unnamed, "2 2") + "||" + unnamed + "|@02:00,3|@03:00,3||" + unnamed + "|@02:00,4|@03:00,4", summed, "00:00-04:00 3 3 7 7", "name no meters"},
		"overlapping exports":  {hourly(named, "a,1 a,1") + "||" + hourly(named, "b,2 b,2 b,2") + "||" + named + "|@01:00,a,5|@02:00,a,5", summed, "00:00-03:00 3 7 7", "a newer file replaces"},
		"two registers":        {hourly("Start,Meter ID,T1 kW", "a,1 a,1") + "||" + hourly("Start,Meter ID,T2 kW", "a,2 a,2"), summed, "00:00-02:00 3 3", ""},
		"a meter that is late": {hourly(named, "a,1 a,1 a,1") + "||" + named + "|@01:00,b,2|@02:00,b,2", summed, "01:00-03:00 3 3", "left out 1 hours"},
		"read seconds apart":   {named + "|@00:00:01,a,1|@00:00:03,b,2|@00:14:58,a,1|@00:15:02,b,2|@00:30:00,a,1|@00:30:01,b,2", summed, "00:00-00:45 3 3 3", "added up 2"},
		"the same, not summed": {named + "|@00:00:01,a,1|@00:15:00,a,1|@00:00:03,b,1|@00:15:02,b,1", Options{}, "", "a series for each Meter ID"},
		"numbered rows":        {"id,Start,kW|1,@00:00:00,1|2,@00:00:10,2|3,@00:00:20,3", Options{}, "00:00-00:00:30 1 2 3", ""},
		"no time in common":    {hourly(named, "a,1 a,1") + "||" + named + "|@05:00,b,2|@06:00,b,2", summed, "", "no time at which all"},
	}, spellRuns(ReadLoad))
}

func TestTimesAsTheyAreMeant(t *testing.T) {
	const header = "start,EUR/MWh|"
	checkExamples(t, map[string]example{
		"hours in spring":     {"hour-range-spring.csv", Options{}, "00:00-08:00 0.51 0.52 0.53 0.54 0.55 0.56 0.57", "resolution  60 min"},
		"clocks in spring":    {header + "29.03.2026 00:00-01:00,1|29.03.2026 01:00-03:00,2|29.03.2026 03:00-04:00,3", Options{}, "00:00-04:00 0.001 0.002 0.003", "resolution  60 min"},
		"hours in autumn":     {header + "2026-10-25 Kl. 01-02,1|2026-10-25 Kl. 02-02,2|2026-10-25 Kl. 02-03,3|2026-10-25 Kl. 03-04,4", Options{}, "01:00-04:00 0.001 0.002 0.003 0.004", "resolution  60 min"},
		"offsets like ranges": {header + "@01:00-03:00,1|@02:00-03:00,2|@03:00-03:00,3", Options{TimeZone: "UTC-3"}, "01:00-04:00 0.001 0.002 0.003", ""},
		"AEMO":                {"settlementdate-end.csv", Options{TimeZone: "Australia/Brisbane"}, "00:00-00:15 0.0805 0.0815 0.0825", "!--stamp"},
		"AEMO's name alone":   {"SETTLEMENTDATE,EUR/MWh|@00:05,1|@00:10,2", Options{}, "00:00-00:10 0.001 0.002", "--stamp"},
		"off a given step":    {header + "@00:00,1|@00:05,2|@00:07:30,3|@00:10,4|@00:15,5|@00:20,6", Options{StepMinutes: 5}, "00:00-00:25 0.001 0.002 0.003 0.004 0.005 0.006", ""},
		"a wrong step":        {header + "@00:00,1|@00:05,2|@00:10,3", Options{StepMinutes: 15}, "", "overlap"},
		"seconds off":         {header + "@00:00:02,1|@00:14:57,2|@00:30:03,3|@00:59:58,4|@01:15:00,5", Options{}, "00:00-00:45 0.001 0.002 0.003, 01:00-01:30 0.004 0.005", "resolution  15 min"},
		"a second late":       {"start,end,EUR/MWh|@00:00:01,@00:30:00,1|@00:30:01,@01:00:02,2|@00:59:59,@01:29:58,3", Options{}, "00:00-01:30 0.001 0.002 0.003", "resolution  30 min"},
		"early in spring":     {header + "2026-03-29 00:59:58,1|2026-03-29 01:59:59,2|2026-03-29 04:00:01,3", Options{}, "01:00-05:00 0.001 0.002 0.003", "resolution  60 min"},
		"early in autumn":     {header + "2026-10-25 01:00:01,1|2026-10-25 01:59:59,2|2026-10-25 02:00:02,3|2026-10-25 02:59:58,4|2026-10-25 04:00:00,5", Options{}, "01:00-05:00 0.001 0.002 0.003 0.004 0.005", "resolution  60 min"},
		"asked twice":         {header + "@00:00,1|@00:15,2|@00:15:02,2|@00:30,3|@00:45,4", Options{}, "00:00-01:00 0.001 0.002 0.003 0.004", "repeats"},
		"seconds that count":  {header + "@00:00:00,1|@00:00:04,2|@00:00:08,3", Options{}, "00:00-00:00:12 0.001 0.002 0.003", ""},
		"just after a beat":   {header + "@00:00,1|@00:05,2|@00:05:04,3|@00:10,4|@00:15,5|@00:20,6|@00:25,7", Options{}, "00:00-00:30 0.001 0.002 0.003 0.004 0.005 0.006 0.007", "7 used"},
	}, spellRuns(ReadPrices))

	s, err := ReadLoad("testdata/off-beat-row.csv", Options{Unit: "MW"})
	check(t, err)
	if len(s.Intervals) != 12 || s.Intervals[1].End.Format(time.TimeOnly) != "00:07:30" || s.Report.Gaps != nil {
		t.Errorf("with a row between two steps: %s", spell(s))
	}
}

func TestPricesInTheirUnitAndCurrency(t *testing.T) {
	danish := Options{Currency: "DKK", PriceMax: 3}
	checkExamples(t, map[string]example{
		"cents":              {hourly("start,perKwh", "23 25"), Options{}, "00:00-02:00 0.23 0.25", "--unit"},
		"cents, as a scale":  {hourly("start,perKwh", "23 25"), Options{Scale: 0.01}, "00:00-02:00 0.23 0.25", ""},
		"no cents":           {hourly("start,perKwh", "0.23 0.25"), Options{}, "00:00-02:00 0.23 0.25", "!--unit"},
		"forints":            {hourly("start,Ft/kWh", "43 45"), Options{}, "00:00-02:00 43 45", ""},
		"forints at a site":  {hourly("start,perKwh", "43 45"), Options{PriceMax: 70}, "00:00-02:00 43 45", "!--unit"},
		"a total below":      {hourly("start,price", "0.5 0.5 0.5 0.5 0.5") + "|Total,2.5", Options{}, "00:00-05:00 0.5 0.5 0.5 0.5 0.5", ""},
		"kroner":             {hourly("start,NOK/kWh", "4 5"), Options{}, "00:00-02:00 4 5", "!--unit"},
		"euros for cents":    {hourly("start,EUR/kWh", "23 25"), Options{}, "00:00-02:00 23 25", "implausible; check --unit"},
		"MWh for kWh":        {hourly("start,EUR/MWh", "0.1 0.2"), Options{PriceMax: 0.3}, "00:00-02:00 0.0001 0.0002", "price_max of 0.3"},
		"a cheap day":        {hourly("start,price", "1.2 0.4 1.9 1.5"), Options{PriceMax: 0.3}, "00:00-04:00 1.2 0.4 1.9 1.5", "price_max of 0.3; check --unit"},
		"kroner, unnamed":    {hourly("start,NO1", "1.1 1.4"), Options{PriceMax: 0.3}, "00:00-02:00 1.1 1.4", "price_max of 0.3"},
		"absurd as cents":    {hourly("start,perKwh", "2300 2500"), Options{PriceMax: 0.3}, "", "price_max of 0.3; check --unit"},
		"absurd, unnamed":    {hourly("start,price", "1.8 1.9"), Options{PriceMax: 0.1}, "", "price_max of 0.1; check --unit"},
		"absurd per kWh":     {hourly("start,price_per_kwh", "23 25"), Options{PriceMax: 0.3}, "", "price_max of 0.3; check --unit"},
		"dear per kWh":       {hourly("start,price_per_kwh", "4 4.4"), Options{PriceMax: 0.3}, "00:00-02:00 4 4.4", "price_max of 0.3"},
		"absurd, as stated":  {hourly("start,price_per_kwh", "23 25"), Options{PriceMax: 0.3, Unit: "EUR/kWh"}, "00:00-02:00 23 25", "price_max of 0.3"},
		"a dear day":         {hourly("start,EUR/MWh", "600 900"), Options{PriceMax: 0.3}, "00:00-02:00 0.6 0.9", "!implausible"},
		"volume beside":      {hourly("start,Spot volume (MWh),Preis inkl. 19% (ct/kWh)", "900,20 800,30"), Options{}, "00:00-02:00 0.2 0.3", ""},
		"gas beside":         {hourly("start,Gas spot (EUR/MWh),Power (EUR/MWh)", "30,80 30,90"), Options{}, "00:00-02:00 0.08 0.09", ""},
		"DKK beside EUR":     {hourly("HourDK,SpotPriceDKK,SpotPriceEUR", "746,100 1492,200"), danish, "00:00-02:00 0.746 1.492", "DKK/MWh"},
		"DKK below EUR":      {"start,currency,price/MWh|@00:00,EUR,100|@00:00,DKK,746|@01:00,EUR,200|@01:00,DKK,1492", danish, "00:00-02:00 0.746 1.492", "DKK/MWh"},
		"a rate of exchange": {hourly("HourDK,SpotPriceDKK,SpotPriceEUR", "746,100 1492,200"), Options{Currency: "DKK", Scale: 7.5}, "00:00-02:00 0.75 1.5", ""},
		"Amber": {`[{"duration":30,"spotPerKwh":3.5,"perKwh":23,"date":"2026-01-12","nemTime":"2026-01-12T09:30:00+10:00","startTime":"2026-01-11T23:00:01Z",|` +
			`"endTime":"2026-01-11T23:30:00Z","renewables":45,"channelType":"general"}]`, Options{}, "00:00-00:30 0.035", `others: "perKwh"`},
	}, spellRuns(ReadPrices))
}

func TestSessionsByWhatTheirColumnsMeasure(t *testing.T) {
	session := func(header, cells string) string { return "start,end," + header + "|@18:00,@23:00," + cells }
	checkExamples(t, map[string]example{
		"a price per kWh":               {"price-per-kwh-as-energy.csv", Options{}, "home-1 12, home-1 10", ""},
		"a price by name":               {session("user,kWh price,Energy rate,Energy cost,Energy", "a,0.3,0.3,3.6,12"), Options{}, "a 12", ""},
		"a rate":                        {session("user,kWh rate,kWh tariff,Unit rate (kWh),kWh", "a,0.3,0.3,0.3,12"), Options{}, "a 12", "!warning"},
		"only a price":                  {session("user,PRICEPERKWH", "a,0.3"), Options{}, "", "no column of energy"},
		"spelled out":                   {session("chargerId,pricePrKwhIncludingVat,kiloWattHours", "a,0.3,12"), Options{}, "a 12", "!assumed"},
		"shares and ratios":             {session("user,Solar energy (%),Consumption (kWh/100km),Battery capacity (kWh),Energy amount", "a,80,17,64,12"), Options{}, "a 12", ""},
		"counts":                        {"start-stop-counts.csv", Options{Unit: "Wh"}, "box1 12.25, box1 20.5", "!warning"},
		"counts, unit open":             {"start-stop-counts.csv", Options{}, "box1 12.25, box1 20.5", "Wh was assumed"},
		"a count named":                 {"start-stop-counts.csv", Options{Unit: "Wh", Column: "Stop Value"}, "box1 12.25, box1 20.5", ""},
		"counts like dates":             {session("user,Start Value,Stop Value", "a,45000,57250"), Options{Unit: "Wh"}, "a 12.25", ""},
		"counts in German":              {session("Ladepunkt,SoC Start (%),SoC Ende (%),Anfangszählerstand (kWh),Endzählerstand (kWh)", "a,20,80,100.5,112"), Options{}, "a 11.5", ""},
		"counts in French":              {session("N° de borne,Index début,Index fin", "a,100.5,112"), Options{}, "a 11.5", ""},
		"counts by unit":                {session("user,Start kWh,End kWh", "a,100,112"), Options{}, "a 12", ""},
		"JavaScript's dates":            {"javascript-dates.csv", Options{}, "RUE_A-1 12, RUE_A-2 8", "2025-04-14T18:00:00+02:00"},
		"a zone's full name":            {"user,start,end,kWh|a,Mon Apr 14 2025 18:00:00 GMT+0200 (heure d’été d’Europe centrale),Tue Apr 15 06:00:00 CEST 2025,12", Options{}, "a 12", "!warning"},
		"a spelled length":              {"user,début,durée,kWh|a,lundi 14 avril 2025 à 18:00,2h30m0s,12", Options{}, "a 12", "!warning"},
		"evcc":                          {"evcc-sessions-en.csv", Options{}, "Garage 12.5, Garage 18.25", "!warning"},
		"bornes":                        {"french-owner.csv", Options{}, "Borne-1 12, Borne-2 9", "!warning"},
		"an owner":                      {session("Propriétaire,kWh", "a,12"), Options{}, "a 12", ""},
		"the chargers' owner":           {session("Owner,Charger,kWh", "city,a,12"), Options{}, "a 12", ""},
		"laadpalen":                     {session("Laadpaal naam,kWh", "a,12"), Options{}, "a 12", ""},
		"cargadores":                    {session("ID del cargador,Energía (kWh)", "a,12"), Options{}, "a 12", ""},
		"other scripts":                 {"non-latin-names.csv", Options{}, "Dom_Al_fa 14.65, Dom_Beta 10, Dong_Jing 10", ""},
		"one name, encoded in two ways": {session("user,kWh", "Zo\u00eb,1|@19:00,@23:00,Zoe\u0308,2|@20:00,@23:00,Zoe,3"), Options{}, "Zoe 1, Zoe 2, Zoe-2 3", ""},
		"pictures":                      {session("user,kWh", "🚗,1|@19:00,@23:00,🚙,2"), Options{}, "_b4a85201 1, _53107f06 2", ""},
		"swapped in ISO":                {"months-long-stay.csv", Options{}, "101 10, 102 12, 101 9.5", "day and month may be swapped (lines 3, 4)"},
		"swapped by a flag":             {"user,start,end,kWh|a,01/02/2026 18:00,02/02/2026 06:00,12", Options{DateOrder: "mdy"}, "a 12", "may be swapped"},
		"left for a month":              {"user,start,end,kWh|a,2026-01-13 18:00,2026-02-20 06:00,12", Options{}, "a 12", "implausibly long"},
		"left for a week":               {"user,start,end,kWh|a,2026-01-02 18:00,2026-01-10 06:00,12", Options{}, "a 12", "!warning"},
		"Wh as kWh":                     {session("user,kWh", "a,12000"), Options{}, "a 12000", "implausible"},
		"kWh as Wh":                     {session("user,Wh", "a,12"), Options{}, "a 0.012", "implausible"},
		"W as kW":                       {session("user,kWh,Max power (kW)", "a,12,7400"), Options{}, "a 12", "may be in W"},
	}, func(path string, options Options) (string, Report, error) {
		l, err := ReadRequests(path, options)
		if err != nil {
			return "", Report{}, err
		}
		var sessions []string
		for _, r := range l.Requests {
			sessions = append(sessions, strings.TrimSpace(fmt.Sprintln(r.Meter, r.EnergyKWh, r.Problem)))
		}
		return strings.Join(sessions, ", "), l.Report, nil
	})
}

func TestOversizeFileIsRefusedBeforeItIsRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "long.csv")
	check(t, os.WriteFile(path, nil, 0o600))
	check(t, os.Truncate(path, maxFileBytes+1))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := ReadRequests(path, Options{})
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, errTooLarge) || allocated > 1<<20 {
		t.Errorf("got %v, after taking %d bytes", err, allocated)
	}
}
