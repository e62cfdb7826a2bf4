package contract

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"offpeak/test/testenv"
)

const (
	elmPrices = "offpeak/v1/elm/prices"
	elmStatus = "offpeak/v1/elm/status"
)

// wantServed checks that the one device gets its energy in its window, at the cost that the prices give.
func (p *pilot) wantServed(s schedule, tariff prices, wantKWh float64) {
	p.t.Helper()
	run := s.Devices[0]
	slot := time.Duration(run.SlotMinutes) * time.Minute
	var kwh, cost float64
	for i, kw := range run.PowerKW {
		kwh += kw * slot.Hours()
		price := tariff.Prices[run.Start.Sub(tariff.Prices[0].Start)/slot+time.Duration(i)]
		cost += kw * slot.Hours() * price.Value
	}
	inWindow := !run.Start.Before(p.at(18)) && !run.End.After(p.at(31)) && run.End.Sub(run.Start) == slot*time.Duration(len(run.PowerKW))
	if math.Abs(kwh-wantKWh) > 1e-4 || math.Abs(cost-run.Cost) > 1e-4 || !inWindow || s.Plan != tariff.Plan {
		p.t.Errorf("%+v gives %g kWh for %g under plan %s; want %g kWh", s, kwh, cost, tariff.Plan, wantKWh)
	}
}

func (p *pilot) planned(c *client) (schedule, prices) {
	p.t.Helper()
	tariff := await(c, elmPrices, func(t prices) bool { return t.FirmUntil.Equal(p.at(24)) })
	return await(c, c.root+"schedule", func(s schedule) bool { return s.Plan == tariff.Plan && len(s.Devices) == 1 }), tariff
}

func TestANight(t *testing.T) {
	onEachBroker(t, false, func(t *testing.T, p *pilot) {
		h1 := p.meter("h1@elm")
		h1.ask(p.car("ev", 20), "accepted", "")
		h1.ask(p.car("ev", 20), "accepted", "")
		h1.ask(p.car("ev", 12), "accepted", "")
		h1.ask(p.car("truck", 500), "rejected", "energy_kwh")
		h1.ask(`{"id": "ev", `, "rejected", "JSON")
		h1.ask(p.car("ev", 1)+strings.Repeat(" ", 500<<10), "rejected", "limit")
		p.offpeak("plan", "--site", "elm")
		s, tariff := p.planned(h1)
		p.wantServed(s, tariff, 12)
		if last := tariff.Prices[len(tariff.Prices)-1]; tariff.Currency != "EUR" || tariff.Prices[0].Start.After(time.Now()) || !last.End.Equal(p.at(36)) {
			t.Errorf("prices in %s run from %s to %s", tariff.Currency, tariff.Prices[0].Start, last.End)
		}

		late := p.meter("h2@elm")
		late.ask(p.car("ev", 9), "accepted", "")
		s, tariff = p.planned(late)
		p.wantServed(s, tariff, 9)

		h1.ask(`{"id":"ev","cancel":true}`, "cancelled", "")
		h1.awaitDevices(0)
		h1.Disconnect(100)
		p.meter("h1@elm").awaitDevices(0)

		start := time.Now().Add(-time.Hour).Truncate(time.Hour)
		late.publish(late.root+"reading", fmt.Sprintf(`{"start":%q,"end":%q,"kwh":1.234}`, start.Format(time.RFC3339), start.Add(time.Hour).Format(time.RFC3339)), false)
		testenv.Eventually(t, "the reading is stored", func() bool {
			return strings.Contains(p.offpeak("meter", "export", "--site", "elm", "h2"), "1.234")
		})
	})
}

func TestBrokerComesBackEmpty(t *testing.T) {
	onEachBroker(t, false, func(_ *testing.T, p *pilot) {
		p.meter("h1@elm").ask(p.car("ev", 12), "accepted", "")
		p.offpeak("plan", "--site", "elm")
		p.killBroker()
		h1 := p.meter("h1@elm")
		s, tariff := p.planned(h1)
		p.wantServed(s, tariff, 12)
		h1.ask(p.car("second", 5), "accepted", "")
		h1.awaitDevices(2)
	})
}

func TestDaemonIsKilled(t *testing.T) {
	onEachBroker(t, false, func(t *testing.T, p *pilot) {
		h1 := p.meter("h1@elm")
		h1.ask(p.car("before", 12), "accepted", "")
		p.daemon.Kill()
		devices := 1
		if p.mosquitto != nil { // which outlives the daemon, sends its will, and queues for it
			testenv.Eventually(t, "the site is offline", func() bool { return h1.last(elmStatus) == "offline" })
			h1.publish(h1.root+"request", p.car("meanwhile", 5), false)
			devices++
		}
		h1.Disconnect(100)
		p.start()
		p.offpeak("plan", "--site", "elm")
		p.meter("h1@elm").awaitDevices(devices)
	})
}

// fenced returns a page's fenced blocks of a language.
func fenced(t *testing.T, page, language string) []string {
	text, err := os.ReadFile(filepath.Join(testenv.Root(), page))
	must(t, err)
	var blocks []string
	for _, match := range regexp.MustCompile("(?s)```([a-z]*)\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
		if language == "" || match[1] == language {
			blocks = append(blocks, match[2])
		}
	}
	return blocks
}

func TestREADMEExample(t *testing.T) {
	testenv.Program(t, "mosquitto_pub")
	onEachBroker(t, true, func(t *testing.T, p *pilot) {
		h1 := p.meter("h1@elm")
		for _, block := range fenced(t, "README.md", "") {
			if !strings.Contains(block, "mosquitto_pub") {
				continue
			}
			if !strings.Contains(block, "-p 1883") {
				t.Fatal("the example must say -p 1883, so that the test can give it its own port")
			}
			script := strings.ReplaceAll(block, "-p 1883", "-p "+p.url[strings.LastIndex(p.url, ":")+1:])
			if output, err := exec.CommandContext(t.Context(), "sh", "-ec", script).CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, output)
			}
			if got := await(h1, h1.root+"receipt", func(receipt) bool { return true }); got.Status != "accepted" {
				t.Errorf("receipt = %+v", got)
			}
			return
		}
		t.Fatal("the README has no mosquitto_pub example")
	})
}

func TestReferenceExamples(t *testing.T) {
	onEachBroker(t, true, func(t *testing.T, p *pilot) {
		h1 := p.meter("h1@elm")
		dates := strings.NewReplacer("2027-01-05", p.at(24).Format(time.DateOnly), "2027-01-06", p.at(48).Format(time.DateOnly))
		asked := 0
		for _, block := range fenced(t, "docs/reference/mqtt.md", "json") {
			switch {
			case !json.Valid([]byte(block)):
				t.Errorf("not JSON: %s", block)
			case strings.Contains(block, `"status"`): // a receipt
			case strings.Contains(block, `"kind"`):
				h1.ask(dates.Replace(block), "accepted", "")
				asked++
			case strings.Contains(block, `"cancel"`):
				h1.ask(block, "cancelled", "")
			}
		}
		if asked == 0 {
			t.Error("the page has no request")
		}
	})
}
