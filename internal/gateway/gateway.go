// Package gateway joins a home's own MQTT broker to Offpeak, as an ordinary meter.
//
// It knows Offpeak by the public protocol alone. Either side may be away at any time:
// readings wait on disk, and the devices follow the last schedule.
package gateway

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"offpeak/internal/clock"
	"offpeak/internal/gateway/counter"
	"offpeak/internal/gateway/device"
	"offpeak/internal/gateway/mapping"
)

const (
	// stepEvery also lets values that arrive together make one request.
	stepEvery = 250 * time.Millisecond
	// saveEvery spares a memory card. Counters are cumulative, so an old value loses no energy.
	saveEvery = 5 * time.Minute
	// handBackPatience is how long a stop waits for the chargers to confirm.
	handBackPatience = 5 * time.Second
	// complainEvery keeps a fault that comes with every message from filling the log.
	complainEvery = time.Hour
)

// Gateway is a running gateway.
type Gateway struct {
	config Config
	clock  clock.Clock
	log    *slog.Logger
	home   *homeLink
	wills  wills
	close  func()

	stepping sync.Mutex // keeps commands in order

	mu           sync.Mutex
	memory       *memory
	unsaved      bool
	savedAt      time.Time
	savedReading time.Time // the end of the latest reading on disk
	devices      []*device.Device
	removed      []*device.Device // they have left the file, and have requests to withdraw
	homeClient   *mqtt.Client     // the connection that the last step had
	offpeak      upstream
	shown        map[string]string // the retained payloads that this connection has sent, by topic
	complained   map[string]time.Time
}

// Start returns a gateway that runs until Close. It waits for neither broker.
func Start(config Config, clock clock.Clock, log *slog.Logger) (*Gateway, error) {
	offpeak, err := config.Offpeak.endpoint("offpeak")
	if err != nil {
		return nil, err
	}
	home, err := config.Home.endpoint("home")
	if err != nil {
		return nil, err
	}
	g := &Gateway{config: config, clock: clock, log: log, shown: map[string]string{}, complained: map[string]time.Time{}}
	g.memory, err = loadMemory(config.DataDir, config.Offpeak.Username, log)
	if err == nil {
		g.addMeter()
		g.addDevices()
		err = g.memory.save(config.DataDir)
	}
	if err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	}
	g.home = &homeLink{
		endpoint: home, clientID: "offpeak-" + config.Offpeak.Username, log: log,
		will: g.status("offline"), topics: append(config.topics(), g.controlTopics()...), receive: g.hear, lost: g.homeLost,
	}
	g.wills = wills{g.home, map[mapping.Message]*will{}}

	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	leaveHome := g.home.start()
	running.Go(func() { g.serveOffpeak(ctx, offpeak) })
	running.Go(func() {
		for pause(ctx, stepEvery) {
			g.step()
		}
	})
	g.close = sync.OnceFunc(func() {
		cancel()
		g.handBack()
		running.Wait()
		g.home.publish(g.home.will)
		g.wills.keep(nil)
		leaveHome()
		g.locked(g.save)
	})
	return g, nil
}

func (g *Gateway) addMeter() {
	if !slices.Equal(g.memory.Sources, g.config.Meter.Read) {
		g.memory.Meter.Forget()
		g.memory.Sources = g.config.Meter.Read
	}
}

func (g *Gateway) addDevices() {
	known := maps.Clone(g.memory.Devices)
	clear(g.memory.Devices)
	for _, config := range g.config.Devices {
		memory := cmp.Or(known[config.ID], new(device.Memory))
		g.memory.Devices[config.ID] = memory
		g.devices = append(g.devices, device.New(config, memory, g.log, g.now()))
		delete(known, config.ID)
	}
	for id, memory := range known {
		if d := device.Removed(id, cmp.Or(memory, new(device.Memory)), g.log, g.now()); d != nil {
			g.memory.Devices[id], g.removed = memory, append(g.removed, d)
		}
	}
}

// Close hands the chargers back, and stops.
func (g *Gateway) Close() { g.close() }

// Alive returns once the gateway is seen not to hang. A broker that is away is no fault.
func (g *Gateway) Alive(context.Context) error {
	g.stepping.Lock()
	defer g.stepping.Unlock()
	g.locked(func(time.Time) {})
	return nil
}

func (g *Gateway) handBack() {
	g.locked(func(time.Time) {
		for _, d := range g.devices {
			d.Stop()
		}
	})
	for began, held := time.Now(), true; held; time.Sleep(stepEvery / 5) {
		if time.Since(began) > handBackPatience {
			g.log.Warn("a charger has not confirmed that it has its own settings back; the next start sends them again")
			return
		}
		g.step()
		g.locked(func(time.Time) {
			held = slices.ContainsFunc(g.devices, func(d *device.Device) bool { return !d.HandedBack() })
		})
	}
}

func (g *Gateway) now() time.Time { return g.clock.Now().In(g.config.zone) }

func (g *Gateway) locked(work func(now time.Time)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	work(g.now())
}

// step decides, then saves, and only then acts.
func (g *Gateway) step() {
	g.stepping.Lock()
	defer g.stepping.Unlock()
	var messages, wills []mapping.Message
	g.locked(func(now time.Time) {
		g.memory.Meter.Step = readingLength(g.slots().Length)
		g.memory.Meter.Settle(now)
		online := g.noteOnline()
		g.noteHome()
		for _, d := range g.devices {
			if g.wills.anyFailed(d.Wills()) {
				d.ExpectWills(now)
			}
			messages, wills = append(messages, d.Step(now, online)...), append(wills, d.Wills()...)
		}
		messages = append(messages, g.show(now)...)
		g.saveIfDue(now)
	})
	g.wills.keep(wills)
	g.home.publish(messages...)
}

// readingLength is a quarter of an hour, or the longest part of one that lies within a slot.
func readingLength(slot time.Duration) time.Duration {
	length := 15 * time.Minute
	for slot != 0 {
		length, slot = slot, length%slot
	}
	return max(length, time.Minute)
}

func (g *Gateway) saveIfDue(now time.Time) {
	for _, d := range g.devices {
		g.unsaved = d.Changed() || g.unsaved
	}
	readings := g.memory.Meter.Readings
	newReading := len(readings) > 0 && !readings[len(readings)-1].End.Equal(g.savedReading)
	if g.unsaved || newReading || now.Sub(g.savedAt).Abs() >= saveEvery {
		g.save(now)
	}
}

// save goes on after a failure: the house runs from memory until the disk recovers.
func (g *Gateway) save(now time.Time) {
	g.unsaved, g.savedAt = false, now
	if readings := g.memory.Meter.Readings; len(readings) > 0 {
		g.savedReading = readings[len(readings)-1].End
	}
	if err := g.memory.save(g.config.DataDir); err != nil {
		g.complain(now, "cannot save; a restart now would lose readings", g.config.DataDir, err)
	}
}

func (g *Gateway) complain(now time.Time, message, about string, err error) {
	if now.Sub(g.complained[message+about]).Abs() >= complainEvery {
		g.complained[message+about] = now
		g.log.Warn(message, "about", about, "error", err)
	}
}

// noteHome sends everything again on a new connection.
func (g *Gateway) noteHome() {
	client := g.home.client.Load()
	if client == g.homeClient {
		return
	}
	if client != nil {
		g.log.Info("connected to the home's broker", "url", g.config.Home.URL)
	}
	g.homeClient = client
	clear(g.shown)
	for _, d := range g.devices {
		d.Resend()
	}
}

func (g *Gateway) homeLost() {
	g.locked(func(time.Time) {
		for _, d := range g.devices {
			d.Unreachable()
		}
	})
}

func (g *Gateway) hear(topic string, payload []byte, retained bool) {
	g.locked(func(now time.Time) {
		for _, d := range g.devices {
			for _, v := range g.parse(d.Mapping, d.ID, topic, payload, now) {
				if !retained || v.As != mapping.Level { // a level of unknown age would mislead the plan
					d.Hear(v, now)
				}
			}
		}
		if retained { // of unknown age, so neither a count of now nor a wish of now
			return
		}
		g.control(topic, string(payload), now)
		g.count(g.parse(g.config.Meter, meterName, topic, payload, now), now)
	})
}

func (g *Gateway) parse(m mapping.Mapping, name, topic string, payload []byte, now time.Time) []mapping.Value {
	values, err := m.Parse(topic, payload)
	if err != nil {
		g.complain(now, "cannot read a message; see `offpeak home listen`", name, err)
	}
	return values
}

// count goes by the gateway's clock, since meters' own are often unset or in an unknown zone.
func (g *Gateway) count(values []mapping.Value, now time.Time) {
	signs := map[mapping.Quantity]float64{mapping.Import: 1, mapping.Export: -1, mapping.ImportPower: 1, mapping.ExportPower: -1}
	for _, v := range values {
		switch {
		case v.Text == "":
		case v.As == mapping.ImportPower || v.As == mapping.ExportPower:
			g.memory.Meter.Power(v.Name(), now, signs[v.As]*v.Number)
		case g.memory.Meter.Count(v.Name(), signs[v.As], counter.Sample{At: now, KWh: v.Number}):
			g.complain(now, "a counter has jumped, so that time gets no reading", v.Name(), fmt.Errorf("it is now at %.10g kWh; if this goes on, check its unit", v.Number))
		}
	}
}

// slots guesses quarter hours until there are prices.
func (g *Gateway) slots() device.Slots {
	if prices := g.memory.Prices.Prices; len(prices) > 0 && prices[0].End.After(prices[0].Start) {
		return device.Slots{Start: prices[0].Start, Length: prices[0].End.Sub(prices[0].Start)}
	}
	return device.Slots{Start: time.Unix(0, 0), Length: 15 * time.Minute}
}
