package daemon

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"offpeak/internal/admin"
	"offpeak/internal/charging"
	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/storage"
	"offpeak/test/testenv"
)

// plainMeter speaks MQTT with a client that is not ours, so that it can send any payload.
type plainMeter struct {
	*rig
	id       string
	client   mqtt.Client
	receipts chan meters.Receipt
}

func (r *rig) plainMeter(id string) plainMeter {
	r.t.Helper()
	m := plainMeter{r, id, mqtt.NewClient(mqtt.NewClientOptions().AddBroker(r.BrokerURL()).SetClientID(id + "@elm")), make(chan meters.Receipt, 1000)}
	m.wait(m.client.Connect())
	r.t.Cleanup(func() { m.client.Disconnect(0) })
	m.wait(m.client.Subscribe(meters.MeterTopic("elm", id, meters.KindReceipt), 0, func(_ mqtt.Client, message mqtt.Message) {
		var receipt meters.Receipt
		if json.Unmarshal(message.Payload(), &receipt) == nil {
			m.receipts <- receipt
		}
	}))
	return m
}

func (m plainMeter) wait(token mqtt.Token) {
	m.t.Helper()
	token.Wait()
	must(m.t, token.Error())
}

func (m plainMeter) publish(kind meters.Kind, payload string) {
	m.t.Helper()
	m.wait(m.client.Publish(meters.MeterTopic("elm", m.id, kind), 1, false, payload))
}

func (m plainMeter) receipt() meters.Receipt {
	m.t.Helper()
	select {
	case receipt := <-m.receipts:
		return receipt
	case <-time.After(time.Minute):
		m.t.Fatal("no receipt came")
		return meters.Receipt{}
	}
}

// send publishes readings, and checks the statuses of the receipts that they get.
func (m plainMeter) send(want string, payloads ...string) (receipts []meters.Receipt) {
	m.t.Helper()
	for _, payload := range payloads {
		m.publish(meters.KindReading, payload)
	}
	m.publish(meters.KindReading, `{"end of the batch": true}`) // it is answered after the others
	var got []string
	for receipt := m.receipt(); receipt.Reason != "start: is missing"; receipt = m.receipt() {
		got, receipts = append(got, receipt.Status), append(receipts, receipt)
	}
	if strings.Join(got, " ") != want {
		m.t.Fatalf("%.300s got %+v, want %q", payloads, receipts, want)
	}
	return receipts
}

func (m plainMeter) wantBill(want float64) {
	m.t.Helper()
	var total cycle.Settlement
	for _, day := range command(m.rig, admin.Settlements, admin.Query{Site: "elm", Meter: m.id}) {
		total = total.Add(day)
	}
	if !near(total.Bill, want) {
		m.t.Errorf("the bill of %s is %g, want %g", m.id, total.Bill, want)
	}
}

func readingJSON(start time.Time, length time.Duration, kwh float64) string {
	return fmt.Sprintf(`{"start": %q, "end": %q, "kwh": %g}`, start.Format(time.RFC3339), start.Add(length).Format(time.RFC3339), kwh)
}

func hoursJSON(start string, hours time.Duration, kwh float64) string {
	return readingJSON(at(start), hours*time.Hour, kwh)
}

func TestReadingsThatOnceMadeWrongBills(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-31 12:00").start()
	const morning = "2026-01-31 00:00"
	var tenSeconds []string
	for i := range 90 {
		tenSeconds = append(tenSeconds, readingJSON(at(morning).Add(time.Duration(i)*10*time.Second), 10*time.Second, 0.01))
	}
	for meter, c := range map[string]struct {
		payloads []string
		receipts string
		bill     float64
	}{
		"huge-export":        {[]string{hoursJSON(morning, 6, 30), hoursJSON(morning, 6, -5000)}, "held", 9},
		"large-export":       {[]string{hoursJSON(morning, 6, 30), hoursJSON(morning, 6, -500)}, "held", 9},
		"turned-round":       {[]string{hoursJSON(morning, 6, 30), hoursJSON(morning, 6, -100)}, "held", 9},
		"month-turned-round": {[]string{hoursJSON(morning, 6, 30), hoursJSON("2026-01-01 12:00", 720, -1000)}, "held", 9},
		"solar-resent":       {[]string{hoursJSON(morning, 10, -80), hoursJSON(morning, 10, -80), hoursJSON("2026-01-30 00:00", 24, -110)}, "", -57},
		"month-of-export":    {[]string{hoursJSON("2025-12-01 00:00", 720, -9000)}, "held", 0},
		"corrected":          {[]string{hoursJSON(morning, 6, 30), hoursJSON(morning, 6, 20)}, "", 6},
		"resent":             {[]string{hoursJSON(morning, 6, 30), hoursJSON(morning, 6, 30)}, "", 9},
		"wh-for-a-day":       {[]string{hoursJSON("2026-01-30 00:00", 24, 9500)}, "held", 0},
		"wh-for-an-hour":     {[]string{hoursJSON(morning, 1, 9500)}, "held", 0},
		"ahead":              {[]string{hoursJSON("2026-02-01 07:00", 1, 1), hoursJSON("2027-02-01 07:00", 1, 1)}, "held held", 0},
		"long-ago":           {[]string{hoursJSON("2024-04-30 07:00", 1, 1), hoursJSON("1970-01-01 00:00", 1, 1)}, "held held", 0},
		"fast-clock":         {[]string{readingJSON(at("2026-01-31 11:50"), 15*time.Minute, 1)}, "", 0.3},
		"last-month":         {[]string{hoursJSON("2025-12-01 00:00", 31*24, 900)}, "", 270},
		"solar":              {[]string{hoursJSON(morning, 10, 4), hoursJSON("2026-01-31 10:00", 1, -14)}, "", -3},
		"new-charger":        {[]string{hoursJSON("2026-01-29 00:00", 48, 10), hoursJSON(morning, 4, 100)}, "", 33},
		"ten-seconds":        {append(tenSeconds, tenSeconds[3]), "", 0.27},
		"loosely-written":    {[]string{`{"start": "2026-01-31T00:00:00+0100", "end": "2026-01-31 01:00+01", "kwh": "0.5"}`}, "", 0.15},
		"unreadable":         {[]string{`{"start": "2026-01-31T00:00:00"}`, "12.5", strings.Repeat(" ", meters.MaxPayloadBytes+1)}, "rejected rejected rejected", 0},
	} {
		m := r.plainMeter(meter)
		m.send(c.receipts, c.payloads...)
		if meter != "unreadable" {
			m.wantBill(c.bill)
		}
	}
	if all := command(r, admin.Corrections, admin.Query{Site: "elm"}); len(all) != 1 || all[0].Meter != "corrected" || all[0].KWh != 20 || all[0].ReplacedKWh() != 30 {
		t.Errorf("the corrections are %+v", all)
	}
	r.wantFault(faultBadReading)
}

func TestARequestMayQuoteItsNumbers(t *testing.T) {
	t.Parallel()
	m := newRig(t, "2026-01-06 12:00").start().plainMeter("h1")
	m.publish(meters.KindRequest, `{"id": "ev", "kind": "preemptive", "earliest": "2026-01-06T18:00:00+0100",
		"deadline": "2026-01-06T24:00+01", "energy_kwh": "12.5", "max_kw": "7"}`)
	if receipt := m.receipt(); receipt.Status != meters.Accepted || receipt.Kind != "" {
		t.Fatalf("got %+v", receipt)
	}
	schedule, err := m.Schedule("elm", "h1")
	must(t, err)
	wantServed(t, schedule.Devices[0], "2026-01-06 18:00", "2026-01-07 00:00", 12.5)
}

func TestAHeldReadingCountsOnlyOnceItIsAccepted(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-06 12:00").start()
	m, inWh, tooLow := r.plainMeter("h1"), hoursJSON("2026-01-05 00:00", 24, 9600), hoursJSON("2026-01-04 00:00", 24, -9600)
	receipts := m.send("held held held", hoursJSON("2026-01-02 00:00", 24, 24), inWh, inWh, tooLow)
	if got := receipts[0]; got.Kind != meters.KindReading || got.Reading.KWh != 9600 || !strings.Contains(got.Reason, "400.0 kW") {
		t.Errorf("the meter was told %+v", got)
	}
	if plan := r.planNow(); !near(plan.Planned.PeakKW, 1) {
		t.Errorf("the plan's peak is %g kW, want 1", plan.Planned.PeakKW)
	}
	held := command(r, admin.Held, admin.Query{Site: "elm"})
	if len(held) != 2 {
		t.Fatalf("%+v are held, want two", held)
	}
	for i, want := range []string{meters.Rejected, meters.Accepted} {
		command(r, admin.Review, admin.Decision{Site: r.elm().Site, Review: storage.Review{Accept: i == 1, IDs: []string{held[i].ID}}})
		if got := m.receipt(); got.Status != want || got.Reading.KWh != held[i].KWh {
			t.Errorf("the meter was told %+v, want %s", got, want)
		}
	}
	m.send("rejected", inWh, tooLow, hoursJSON("2026-01-06 00:00", 1, 410)) // repeats are not asked about, and the home is now known to be large
	m.wantBill(0.3 * (24 + 9600 + 410))
	if n, _ := r.store.HeldCount("elm"); n != 0 {
		t.Errorf("%d readings are still held", n)
	}
}

func TestAHeldReadingIsNotTakenForSolarPower(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-06 18:00").start()
	m := r.plainMeter("h1")
	m.publish(meters.KindRequest, car("ev", "2026-01-06 18:00", "2026-01-06 23:00", 14))
	m.receipt()
	r.goTo("2026-01-06 19:00")
	m.send("held", hoursJSON("2026-01-06 18:00", 1, -5000), hoursJSON("2026-01-06 18:00", 1, 0))
	if schedule, _ := r.Schedule("elm", "h1"); !near(schedule.Devices[0].ShortKWh, 7) {
		t.Errorf("the hour in which the car drew nothing is not made up: %+v", schedule)
	}
}

func TestAChargersReadingsPassTheSameGuard(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-06 12:00").start()
	s, err := r.site("elm")
	must(t, err)
	ten := at("2026-01-06 10:00")
	must(t, s.updateCharging("h1", func(u *charging.Update) error {
		u.Readings = []cycle.Reading{
			{Start: ten, End: ten.Add(time.Second), KWh: 5}, // its clock stood still
			{Start: ten, End: ten.Add(time.Minute), KWh: 180},
		}
		return nil
	}))
	testenv.Eventually(t, "one is held", func() bool { n, _ := r.store.HeldCount("elm"); return n == 1 })
	m := plainMeter{rig: r, id: "h1"}
	m.wantBill(1.5)
	_, err = r.ReviewReadings("elm", storage.Review{Accept: true, Meter: "h1"})
	must(t, err)
	m.wantBill(55.5)
}
