package importer

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"
)

var (
	berlin       = loadZone("Europe/Berlin")
	patternField = regexp.MustCompile(`\{(?:[vcp]|[seSEw]:[^}]*)\}`)
)

// A tick is one interval of made-up data, and what a publisher may write about it.
type tick struct {
	start, end time.Time
	period     int // within its day, from 1
	value      float64
}

// ticks makes up three days of figures between -20 and 110.
func ticks(firstDay time.Time, step time.Duration) []tick {
	var all []tick
	for t := firstDay; t.Before(firstDay.AddDate(0, 0, 3)); t = t.Add(step) {
		all = append(all, tick{t, t.Add(step), int(t.Sub(midnight(t))/step) + 1, float64((len(all)*3701+4200)%13000-2000) / 100})
	}
	return all
}

// each writes a line for each tick. In the pattern, {s:LAYOUT} and {e:LAYOUT} are
// its start and end, {S:} and {E:} the same in UTC, {w:} its start's clock plus
// its length, {v} and {c} its value with a point or a comma, and {p} its period.
func each(pattern, between string) func([]tick) string {
	return func(all []tick) string {
		lines := make([]string, len(all))
		for i, k := range all {
			times := map[string]time.Time{"s": k.start, "e": k.end, "S": k.start.UTC(), "E": k.end.UTC(),
				"w": k.end.In(time.FixedZone("", int(offsetOf(k.start).Seconds())))}
			lines[i] = patternField.ReplaceAllStringFunc(pattern, func(field string) string {
				name, layout, _ := strings.Cut(strings.Trim(field, "{}"), ":")
				switch {
				case name == "v":
					return fmt.Sprintf("%.2f", k.value)
				case name == "c":
					return strings.Replace(fmt.Sprintf("%.2f", k.value), ".", ",", 1)
				case name == "p":
					return fmt.Sprint(k.period)
				case layout == "unix":
					return fmt.Sprint(times[name].Unix())
				case layout == "":
					layout = time.RFC3339
				}
				return times[name].Format(layout)
			})
		}
		return strings.Join(lines, between)
	}
}

func offsetOf(t time.Time) time.Duration {
	_, seconds := t.Zone()
	return time.Duration(seconds) * time.Second
}

func lines(header, pattern string) func([]tick) string {
	return func(all []tick) string { return header + "\n" + each(pattern, "\n")(all) + "\n" }
}

func records(before, pattern, after string) func([]tick) string {
	return func(all []tick) string { return before + each(pattern, ",")(all) + after }
}

func byDay(write func([]tick) string) func([]tick) string {
	return func(all []tick) string {
		var text strings.Builder
		for from, i := 0, 1; i <= len(all); i++ {
			if i == len(all) || all[i].period == 1 {
				text.WriteString(write(all[from:i]))
				from = i
			}
		}
		return text.String()
	}
}

type publisher struct {
	name    string
	subject subject
	options Options
	// factor takes a figure to money per kWh or to kW; if 0, figures are kWh.
	factor float64
	write  func([]tick) string
}

const (
	dotted  = "02.01.2006 15:04"
	slashed = "02/01/2006 15:04"
)

var inBerlin = Options{TimeZone: "Europe/Berlin"}

var publishers = []publisher{
	{"Offpeak", prices, Options{}, 1, lines("start,end,price_per_kwh", "{s:},{e:},{v}")},
	{"ENTSO-E old", prices, Options{Column: "FR"}, 1e-3, lines(`"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"`, `"{s:`+dotted+`} - {w:`+dotted+`}","{v}","EUR"`)},
	{"ENTSO-E old in UTC", prices, Options{TimeZone: "Europe/Helsinki"}, 1e-3, lines(`"MTU (UTC)","Day-ahead Price [EUR/MWh]"`, `"{S:`+dotted+`} - {E:`+dotted+`}","{v} EUR"`)},
	{"ENTSO-E with two auctions", prices, Options{}, 1e-3, lines(`"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"`,
		`"{s:02/01/2006 15:04:05 (MST)} - {e:02/01/2006 15:04:05 (MST)}","BZN|DE-LU","Sequence Sequence 2","7.77","",""`+"\n"+
			`"{s:02/01/2006 15:04:05 (MST)} - {e:02/01/2006 15:04:05 (MST)}","BZN|DE-LU","Sequence Sequence 1","{v}","",""`)},
	{"ENTSO-E sheet with a section a day", prices, Options{}, 1e-3, func(all []tick) string {
		return "Day-ahead Prices\n01.01.2024 00:00 - 01.01.2025 00:00 - CET/CEST\n\n" + byDay(func(day []tick) string {
			return day[0].start.Format("02.01.2006") + "\n" + lines("MTU,BZN|AT\n,Day-ahead Price\n,[EUR/MWh]", "{s:15:04} - {w:15:04},{v}")(day)
		})(all)
	}},
	{"ENTSO-E API", prices, Options{}, 1e-3, func(all []tick) string {
		return "<Publication_MarketDocument>" + byDay(func(day []tick) string {
			const layout = "2006-01-02T15:04Z"
			return fmt.Sprintf(`<TimeSeries><currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>
				<Period><timeInterval><start>%s</start><end>%s</end></timeInterval><resolution>PT%vM</resolution>%s</Period></TimeSeries>`,
				day[0].start.UTC().Format(layout), day[len(day)-1].end.UTC().Format(layout), day[0].end.Sub(day[0].start).Minutes(),
				each("<Point><position>{p}</position><price.amount>{v}</price.amount></Point>", "")(day))
		})(all) + "</Publication_MarketDocument>"
	}},
	{"SMARD in English", prices, Options{}, 1e-3, lines("Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions;Belgium [€/MWh] Original resolutions",
		"{s:Jan 2, 2006 3:04 PM};{e:Jan 2, 2006 3:04 PM};{v};1,022.27")},
	{"SMARD before 2018", prices, Options{}, 1e-3, lines("Datum;Anfang;Ende;Deutschland/Luxemburg[€/MWh];Belgien[€/MWh];DE/AT/LU[€/MWh]", "{s:02.01.2006;15:04};{w:15:04};-;3,00;{c}")},
	{"Nord Pool as a web page", prices, Options{Column: "NO3"}, 1e-3, func(all []tick) string {
		return `<html><table><tr><td colspan="4">Elspot Prices in NOK/MWh</td></tr><tr><td></td><td>Hours</td><td>SYS</td><td>Tr.heim</td></tr>` +
			each("<tr><td>{s:02-01-2006}</td><td>{s:15:04}&nbsp;-&nbsp;{w:15:04}</td><td>1,5</td><td>{c}</td></tr>", "\n")(all) + "</table></html>"
	}},
	{"Nord Pool Data Portal", prices, Options{Column: "SE3"}, 1e-3, lines("Delivery Start (CET);Delivery End (CET);SE2 Price (EUR);SE3 Price (EUR)",
		"{s:02.01.2006 15:04:05};{e:02.01.2006 15:04:05};5.00;{v}")},
	{"Nord Pool API", prices, Options{Column: "NO1"}, 1e-3, records(`{"deliveryDateCET":"2024-01-01","currency":"NOK","multiAreaEntries":[`,
		`{"deliveryStart":"{S:}","deliveryEnd":"{E:}","entryPerArea":{"FI":3.5,"NO1":{v}}}`, `]}`)},
	{"Energinet with two areas", prices, Options{Column: "DK2"}, 1e-3, lines("HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR",
		"{S:2006-01-02 15:04};{s:2006-01-02 15:04};DK1;1,5;2,5\n{S:2006-01-02 15:04};{s:2006-01-02 15:04};DK2;1,5;{c}")},
	{"Energinet API", prices, Options{Column: "DKK"}, 1e-3, records(`{"total":9,"dataset":"DayAheadPrices","records":[`,
		`{"TimeUTC":"{S:2006-01-02T15:04:05}","TimeDK":"{s:2006-01-02T15:04:05}","PriceArea":"DK1","DayAheadPriceEUR":1,"DayAheadPriceDKK":{v}}`, `]}`)},
	{"OMIE for Portugal", prices, Options{Column: "PT", TimeZone: "Europe/Lisbon"}, 1e-3, byDay(func(day []tick) string {
		return lines("MARGINALPDBC;", "{s:2006;01;02};{p};{v};9.5;")(day) + "*\n"
	})},
	{"aWATTar", prices, Options{}, 1e-3, records(`{"object":"list","data":[`, `{"start_timestamp":{s:unix}000,"end_timestamp":{e:unix}000,"marketprice":{v},"unit":"Eur/MWh"}`, `]}`)},
	{"Octopus API", prices, Options{}, 1e-2, records(`{"count":9,"next":null,"results":[`, `{"value_exc_vat":1.5,"value_inc_vat":{v},"valid_from":"{S:}","valid_to":"{E:}","payment_method":null}`, `]}`)},
	{"energy-charts in English", prices, Options{}, 1e-3, lines("Date (GMT+1),Solar,Day Ahead Auction (DE-LU)\n,Power (MW),\"Price (EUR/MWh, EUR/tCO2)\"", "{s:2006-01-02T15:04-07:00},5.5,{v}")},
	{"energy-charts API", prices, Options{}, 1e-3, func(all []tick) string {
		return records(`{"unix_seconds":[`, "{s:unix}", `],`)(all) + records(`"price":[`, "{v}", `],"unit":"EUR / MWh"}`)(all)
	}},
	{"times as keys", prices, Options{}, 1, records(`{"price_per_kwh":{`, `"{s:}":{v}`, `}}`)},
	{"a list for each zone", prices, Options{Column: "fi", Unit: "EUR/MWh"}, 1e-3, func(all []tick) string {
		return records(`{"data":{"ee":[`, `{"timestamp":{s:unix},"price":1}`, `],`)(all) + records(`"fi":[`, `{"timestamp":{s:unix},"price":{v}}`, `]}}`)(all)
	}},
	{"zone in a column", prices, Options{}, 1e-2, lines("Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh", "{s:02.01.2006;15:04;MST};{e:15:04;MST};{c}")},
	{"no header", prices, Options{Unit: "p/kWh"}, 1e-2, each("{S:},{s:15:04},A,Eastern_England,{v}", "\n")},
	{"numbered periods", prices, inBerlin, 1e-3, lines("Data;Ora;PUN (€/MWh)", "{s:20060102};{p};{c}")},
	{"mapped by options", prices, Options{TimeColumn: "b+c", Column: "e", Unit: "øre/kWh", TimeZone: "Europe/Berlin"}, 1e-2, lines("a,b,c,d,e", "2020-01-01 10:00,{s:2 January 2006,15:04},4,{v}")},

	{"Offpeak load", load, Options{}, 1, lines("start,end,power_kw,energy_kwh", "{s:},{e:},{v},1")},
	{"end times", load, inBerlin, 0, lines("Messzeitpunkt;Verbrauch (kWh);Qualität;", "{e:"+dotted+"};{c};G;")},
	{"end times by the clock of the start", load, inBerlin, 0, lines("Zeitstempel;kWh", "{w:"+dotted+"};{c}")},
	{"midnight with the date before", load, inBerlin, 0, lines("Kundenname;A home\nBeginn;01.01.2020\n\nDatum;Zeit;kWh;Status", "{s:02.01.2006};{e:15:04:05};{c};ok")},
	{"days beside quarter-hours", load, inBerlin, 0, func(all []tick) string {
		return strings.Replace(lines("kWh;;;kWh;;\nDATE_FROM;DATE_TO;VALUE;DATE_FROM;DATE_TO;VALUE", ";;;{s:"+dotted+"};{e:"+dotted+"};{c}")(all),
			"\n;;;", "\n01.01.2026 00:00;01.01.2026 23:59;9,5;", 1)
	}},
	{"date with from and to", load, inBerlin, 0, lines("Datum;Zeit von;Zeit bis;AT001 - Verbrauch [kWh];;", "{s:02.01.2006;15:04:05};{e:15:04:05};{c};;")},
	{"Octopus consumption", load, Options{}, 0, lines("Consumption (kwh), Estimated Cost Inc. Tax (p), Start, End", "{v}, 4.1, {s:}, {e:}")},
	{"Fluvius", load, Options{}, 0, lines("Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Register;Volume;Eenheid",
		`{s:02-01-2006;15:04:05};{e:02-01-2006;15:04:05};="5414";Afname Dag;{c};kWh`+"\n"+`{s:02-01-2006;15:04:05};{e:02-01-2006;15:04:05};="5414";Injectie Dag;0,5;kWh`)},
	{"details above, last minute as end", load, inBerlin, 0, func(all []tick) string {
		for i := range all {
			all[i].end = all[i].end.Add(-time.Minute)
		}
		return lines("Name,A home\nFrom,2024-01-01\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST", "Electric usage,{s:1/2/06,15:04},{e:15:04},{v},kWh,$0.05")(all)
	}},
	{"watts", load, Options{}, 1e-3, lines("Identifiant PRM;Unite\n123;W\nHorodate;Valeur (W)", "{e:};{v}")},
	{"one meter of several", load, Options{Where: []string{"LCLid=MAC2"}, TimeZone: "UTC"}, 0, lines("LCLid,stdorToU,DateTime,KWH/hh (per half hour) ",
		"MAC1,Std,{S:2006-01-02 15:04:05.0000000}, 1 \nMAC2,Std,{S:2006-01-02 15:04:05.0000000}, {v} ")},
	{"meters added up", load, Options{Sum: true, TimeZone: "Europe/Berlin"}, 2, lines("meter,start,kW", "a,{s:"+dotted+"},{v}\nb,{s:"+dotted+"},{v}")},
	{"columns added up", load, Options{Column: "T1+T2"}, 2, lines("time,Import T1 kW,Import T2 kW", "{s:},{v},{v}")},
	{"parts of the date", load, inBerlin, 1, lines("Year,Month,Day,Hour,Minute,Load (kW)", "{s:2006,1,2,15,4},{v}")},
	{"a row a day", load, inBerlin, 0, func(all []tick) string {
		header := "Date"
		for period := range int(25 * time.Hour / all[0].end.Sub(all[0].start)) {
			header += fmt.Sprint(",", period+1)
		}
		return "Consumption in kWh\n" + header + "\n" + byDay(func(day []tick) string {
			return day[0].start.Format("2006-01-02,") + each("{v}", ",")(day) + "\n"
		})(all)
	}},
}

// TestLayoutsAcrossClockChanges writes the same figures as each publisher does,
// over both changes of the clocks and at two resolutions.
func TestLayoutsAcrossClockChanges(t *testing.T) {
	for _, p := range publishers {
		t.Run(p.name, func(t *testing.T) {
			for _, firstDay := range []time.Time{time.Date(2026, 3, 28, 0, 0, 0, 0, berlin), time.Date(2026, 10, 24, 0, 0, 0, 0, berlin)} {
				for _, step := range []time.Duration{time.Hour, 15 * time.Minute} {
					s, err := readText(p.subject, p.write(ticks(firstDay, step)), p.options)
					if err != nil {
						t.Fatalf("%v from %v: %v", step, firstDay, err)
					}
					factor := p.factor
					if factor == 0 {
						factor = 1 / step.Hours()
					}
					checkTicks(t, s, ticks(firstDay, step), factor)
				}
			}
		})
	}
}

func checkTicks(t *testing.T, s *Series, want []tick, factor float64) {
	t.Helper()
	for i, k := range want[:min(len(want), len(s.Intervals))] {
		if got := s.Intervals[i]; !got.Start.Equal(k.start) || !got.End.Equal(k.end) || !near(got.Value, k.value*factor) {
			t.Fatalf("interval %d is %v, want %v to %v at %v\n%s", i, got, k.start, k.end, k.value*factor, s.Report)
		}
	}
	if len(s.Intervals) != len(want) {
		t.Fatalf("%d intervals, want %d\n%s", len(s.Intervals), len(want), s.Report)
	}
}

func readText(what subject, text string, options Options) (*Series, error) {
	options.FlagPrefix = "--"
	if err := options.validate(); err != nil {
		return nil, err
	}
	return readSeries("file", unpack(document{name: "file", data: []byte(text)}), what, options)
}
