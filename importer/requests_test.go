package importer

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"
)

func readRequestText(text string, options Options) (*RequestList, error) {
	options.FlagPrefix = "--"
	return readRequests("file", []document{{name: "file", data: []byte(text)}}, options)
}

func TestRequests(t *testing.T) {
	for name, c := range map[string]struct {
		text    string
		options Options
		want    []string // meter, UTC window, kWh, kW and problem
	}{
		"typed times": {"home,date,from,to,kWh,kW\na,2026-10-25,18:00,24:00,10,7\nb,2026-10-24,22:00,06:00,12,11", inBerlin,
			[]string{"b 10-24 20:00 10-25 05:00 12 11", "a 10-25 17:00 10-25 23:00 10 7"}},
		"times that the clocks skip or repeat": {"meter,earliest,deadline,energy_kwh\na,2026-03-29 02:30,2026-03-29 24:00,1\na,2026-10-25 02:45,2026-10-25 02:15,2", inBerlin,
			[]string{"a 03-29 01:30 03-29 22:00 1 0", "a 10-25 00:45 10-25 01:15 2 0"}},
		"cycles": {"meter,id,earliest,deadline,profile_kw,step_minutes,power_kw,duration_minutes\n" +
			"a,wash,2026-01-01T08:00Z,2026-01-01T12:00Z,2 0.5,30,,\na,dry,2026-01-01T09:00Z,2026-01-01T12:00Z,,,2,90\na,dish,2026-01-01T10:00Z,2026-01-01T12:00Z,2 x,30,,", Options{},
			[]string{"a 01-01 08:00 01-01 12:00 1.25 0", "a 01-01 09:00 01-01 12:00 3 0", "a 01-01 10:00 01-01 12:00 0 0 it needs profile_kw"}},
		"flawed sessions stay listed": {"User_ID;Start_plugin;End_plugout;El_kWh\nu;05.11.2019 10:00;NA;1,5\nu;05.11.2019 11:00;05.11.2019 11:00;2\nu;05.11.2019 12:00;05.11.2019 13:00;0\nSum;;;3,5", Options{},
			[]string{"u 11-05 09:00 01-01 00:00 1.5 0 no plug-out", "u 11-05 10:00 11-05 10:00 2 0 it does not end", "u 11-05 11:00 11-05 12:00 0 0 no energy"}},
		"dates and times apart, as day counts": {"ChargingEvent,CPID,StartDate,StartTime,EndDate,EndTime,Energy\n1,AN1,43100,14:46:00,43101,06:00:00,2.4", Options{},
			[]string{"AN1 12-31 14:46 01-01 06:00 2.4 0"}},
		"zones in columns, and a charger for an unknown driver": {"Station Name,Start Date,Start Time Zone,End Date,End Time Zone,Charging Time (hh:mm:ss),Energy (kWh),GHG Savings (kg),User ID\n" +
			"A / #1,7/29/2011 10:17,PDT,7/29/2011 13:20,PDT,1:54:03,6.25,2.6,\nA / #1,7/30/2011 10:00,PDT,7/30/2011 11:00,PDT,1:00:00,3,1.2,77", Options{},
			[]string{"A_1 07-29 17:17 07-29 20:20 6.25 0", "77 07-30 17:00 07-30 18:00 3 0"}},
		"duration, watts and meter readings": {"Charger,Start,Duration (min),Meter start (Wh),Meter stop (Wh),Max power (W)\nc,2026-01-01T20:00Z,600,1000,8500,7400", Options{},
			[]string{"c 01-01 20:00 01-02 06:00 7.5 7.4"}},
		"JSON with details": {`{"_items":[{"connectionTime":"Wed, 25 Apr 2018 11:08:04 GMT","disconnectTime":"Wed, 25 Apr 2018 13:20:10 GMT","doneChargingTime":"Wed, 25 Apr 2018 12:00:00 GMT",
			"kWhDelivered":7.9,"stationID":"s1","userInputs":[{"kWhRequested":9,"modifiedAt":"2018-04-25T11:00Z"},{"kWhRequested":8,"modifiedAt":"2018-04-25T11:01Z"}]}]}`, Options{},
			[]string{"s1 04-25 11:08 04-25 13:20 7.9 0"}},
		"mapped by options": {"a,b,c,d,e\n2026-01-02T06:00Z,2026-01-01T20:00Z,x,5000,3.7", Options{TimeColumn: "b", EndColumn: "a", MeterColumn: "c", Column: "d", Unit: "Wh", PowerColumn: "e"},
			[]string{"x 01-01 20:00 01-02 06:00 5 3.7"}},
	} {
		t.Run(name, func(t *testing.T) {
			l, err := readRequestText(c.text, c.options)
			check(t, err)
			if len(l.Requests) != len(c.want) {
				t.Fatalf("got %+v, want %v", l.Requests, c.want)
			}
			for i, r := range l.Requests {
				const layout = "01-02 15:04"
				got := strings.TrimSpace(fmt.Sprintln(r.Meter, r.Earliest.UTC().Format(layout), r.Deadline.UTC().Format(layout), r.EnergyKWh, r.MaxKW, r.Problem))
				if got != c.want[i] && (r.Problem == "" || !strings.HasPrefix(got, c.want[i]) || strings.Count(c.want[i], " ") < 7) {
					t.Errorf("got %s, want %s", got, c.want[i])
				}
			}
			checkReadsBack(t, l)
		})
	}
}

// checkReadsBack checks that Offpeak's own CSV gives the same requests again.
func checkReadsBack(t *testing.T, l *RequestList) string {
	t.Helper()
	var once, twice strings.Builder
	check(t, WriteRequests(&once, l))
	again, err := readRequestText(once.String(), Options{})
	check(t, err)
	check(t, WriteRequests(&twice, again))
	if once.String() != twice.String() {
		t.Errorf("wrote\n%s\nwhich reads back as\n%s", &once, &twice)
	}
	return once.String()
}

func TestNamesBecomeDistinctIDsAndStayText(t *testing.T) {
	text := "user,session id,start,end,kWh\n"
	for i, name := range []string{"=1+1", "@1 1", "Åse", "-2", "Åse", strings.Repeat("x", 80)} {
		start := time.Date(2026, 1, 1+i, 20, 0, 0, 0, time.UTC)
		text += strings.Repeat(fmt.Sprintf("%s,ev,%s,%s,5\n", name, spellTime(start), spellTime(start.Add(time.Hour))), 2)
	}
	l, err := readRequestText(text, Options{})
	check(t, err)
	var got []string
	for _, r := range l.Requests {
		got = append(got, r.Meter+"/"+r.ID)
	}
	if want := "_1_1/ev _1_1-2/ev Ase/ev -2/ev Ase/ev-2 " + strings.Repeat("x", longestID) + "/ev"; strings.Join(got, " ") != want {
		t.Errorf("got %v, want %s", got, want)
	}
	if written := checkReadsBack(t, l); !strings.Contains(written, ",'=1+1,") || !strings.Contains(written, ",'@1 1,") {
		t.Errorf("formulas are not kept as text in\n%s", written)
	}
}

func TestANameWithASignAfterASemicolonReadsBack(t *testing.T) {
	const name = "flat 2; -1 floor"
	var written strings.Builder
	start := time.Date(2026, 1, 1, 20, 0, 0, 0, time.UTC)
	request := Request{Meter: "h1", ID: "ev", Name: name, Kind: "preemptive", Earliest: start, Deadline: start.Add(time.Hour), EnergyKWh: 5}
	check(t, WriteRequests(&written, &RequestList{Requests: []Request{request}}))
	l, err := readRequestText(written.String(), Options{})
	check(t, err)
	if got := l.Requests[0].Name; got != name {
		t.Errorf("got %q, want %q", got, name)
	}
}

func TestCSVWriterGuardsFormulasButNotNumbers(t *testing.T) {
	var out strings.Builder
	w := NewCSVWriter(&out)
	w.Write([]string{"-0.4", "1e-3", "", "plain", "=A1", "+A1", "-1+A1", "@A1", "\t=A1", " =A1"})
	check(t, w.Flush())
	if want := "-0.4,1e-3,,plain,'=A1,'+A1,'-1+A1,'@A1,'=A1,' =A1\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}

func TestLimitsOfDevices(t *testing.T) {
	const window = ",2026-01-01T18:00Z,2026-01-02T06:00Z,"
	l, err := readRequestText("id,earliest,deadline,kind,energy_kwh,min_kw,max_kw,max_starts,charge_now,power_kw,duration_minutes\n"+
		"a"+window+",12,1.38,7,2,,,\n"+
		"b"+window+",12,,7,,YES,,\n"+
		"c"+window+"preemptive,,,,,,3,120\n"+
		"d"+window+",12,8,7,,,,\n"+
		"e"+window+",12,,7,1.5,,,\n"+
		"f"+window+",12,,7,,soon,,\n", Options{})
	check(t, err)
	for i, want := range []string{
		"12 1.38 7 2 false", "12 0 7 0 true", "6 3 3 0 false",
		"12 8 7 0 false min_kw is not between 0 and max_kw",
		"12 0 7 0 false max_starts is not a whole number of 0 or more",
		"12 0 7 0 false charge_now is neither true nor false",
	} {
		r := l.Requests[i]
		if got := strings.TrimSpace(fmt.Sprintln(r.EnergyKWh, *cmp.Or(r.MinKW, new(0.0)), r.MaxKW, r.MaxStarts, r.ChargeNow, r.Problem)); got != want || r.Logged || r.Kind != "preemptive" {
			t.Errorf("got %+v, want %s", r, want)
		}
	}
}

func TestLogStaysLogWhenConverted(t *testing.T) {
	l, err := readRequestText("user,plug in,plug out,kWh\na,2026-01-01T18:00Z,2026-01-02T06:00Z,12", Options{})
	check(t, err)
	again, err := readRequestText(checkReadsBack(t, l), Options{})
	check(t, err)
	if !l.Requests[0].Logged || !again.Requests[0].Logged {
		t.Errorf("got %+v, and then %+v", l.Requests, again.Requests)
	}
}

func TestAnUnknownKindIsAProblem(t *testing.T) {
	const window = "2026-01-05T18:00:00+01:00,2026-01-06T06:00:00+01:00"
	l, err := readRequestText("meter,id,earliest,deadline,kind,energy_kwh,power_kw,duration_minutes\n"+
		"h1,battery,"+window+",storage,10,,\nh1,tank,"+window+",storage,,2,60\n"+
		"h1,wash,"+window+",Non-preemptive,,2,60\nh1,car,"+window+",,10,,\n", Options{})
	if err != nil || len(l.Requests) != 4 {
		t.Fatalf("got %+v, %v", l, err)
	}
	for _, r := range l.Requests {
		if unknown := r.ID == "battery" || r.ID == "tank"; unknown != strings.HasPrefix(r.Problem, "kind is storage") || !unknown && r.Problem != "" {
			t.Errorf("%s has the problem %q", r.ID, r.Problem)
		}
	}
}
