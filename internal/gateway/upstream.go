package gateway

import (
	"context"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"offpeak/internal/gateway/device"
	"offpeak/meters"
)

const (
	// exchangeTimeout is when a message without an answer is worded afresh.
	exchangeTimeout = 30 * time.Second
	// A reading that is taken has no receipt, and a broker that is killed loses what it confirmed last.
	// So one is kept until the link has held for proofTime after it; a repeat is harmless.
	proofTime = 10 * time.Minute
	// A backlog goes out within the daemon's default rate limit, which drops readings silently.
	readingsPerSecond = 10
	readingsBurst     = 500
)

// upstream is the state of the link to Offpeak.
type upstream struct {
	client *meters.Client
	// daemonUp is what the site's status last said, and statuses how often it has spoken:
	// it does so on every new connection.
	daemonUp  bool
	statuses  int
	wasOnline bool
	// sent readings have been confirmed since the last status, and proving of them by provingSince.
	sent, proving int
	provingSince  time.Time
}

func (u *upstream) online() bool { return u.client != nil && u.client.Connected() && u.daemonUp }

func (g *Gateway) takeReadingReceipt(r meters.Receipt) {
	if r.Status != meters.Accepted {
		g.log.Warn("Offpeak does not bill a reading", "status", r.Status, "start", r.Reading.Start, "reason", r.Reason)
	}
}

func (g *Gateway) noteOnline() bool {
	online := g.offpeak.online()
	if online && !g.offpeak.wasOnline {
		g.log.Info("Offpeak is online")
	} else if !online && g.offpeak.wasOnline {
		g.log.Warn("Offpeak is away; following the last schedule, and keeping the readings")
	}
	g.offpeak.wasOnline = online
	return online
}

// serveOffpeak tells Offpeak all that is due, one message at a time, until ctx ends.
func (g *Gateway) serveOffpeak(ctx context.Context, endpoint meters.Endpoint) {
	if endpoint.Password == "" {
		endpoint.Username = "" // an anonymous broker
	}
	var client *meters.Client
	persist(ctx, g.log, "no connection to Offpeak; trying again", func(ctx context.Context) (err error) {
		handlers := meters.Handlers{Schedule: g.takeSchedule, Prices: g.takePrices, Status: g.takeStatus, Reading: g.takeReadingReceipt}
		client, err = meters.Dial(ctx, endpoint, g.config.site, g.config.meter, handlers)
		return err
	})
	if client == nil {
		return
	}
	defer client.Close()
	g.locked(func(time.Time) { g.offpeak.client = client })
	pace := rate.NewLimiter(readingsPerSecond, readingsBurst)
	for ctx.Err() == nil {
		exchange, cancel := context.WithTimeout(ctx, exchangeTimeout)
		if !g.sendRequest(exchange, client) && !g.sendReading(exchange, client, pace) {
			pause(ctx, stepEvery)
		}
		cancel()
	}
}

func (g *Gateway) takeSchedule(schedule meters.Schedule) {
	g.locked(func(now time.Time) {
		g.memory.Schedule, g.unsaved = schedule, true
		for _, d := range g.devices {
			d.Follow(schedule, now)
		}
	})
}

func (g *Gateway) takePrices(prices meters.Prices) {
	g.locked(func(time.Time) {
		if len(prices.Prices) > 0 {
			g.memory.Prices = prices
		}
	})
}

func (g *Gateway) takeStatus(online bool) {
	g.locked(func(time.Time) {
		u := &g.offpeak
		u.daemonUp, u.statuses, u.sent, u.proving = online, u.statuses+1, 0, 0
	})
}

// sendRequest reports whether a message was due and has its receipt.
func (g *Gateway) sendRequest(ctx context.Context, client *meters.Client) bool {
	var message device.Message
	var due bool
	g.locked(func(now time.Time) {
		for _, d := range slices.Concat(g.removed, g.devices) {
			if !due && g.offpeak.online() && len(g.memory.Prices.Prices) > 0 {
				message, due = d.NextMessage(now, g.slots())
			}
		}
		g.saveIfDue(now)
	})
	if !due {
		return false
	}
	receipt, err := client.Request(ctx, message.Payload)
	if err == nil {
		g.locked(func(now time.Time) { message.Answered(receipt, now) })
	}
	return err == nil
}

// sendReading reports whether a reading was due and the broker has it.
func (g *Gateway) sendReading(ctx context.Context, client *meters.Client, pace *rate.Limiter) bool {
	var due []meters.Reading
	var statuses int
	u, meter := &g.offpeak, &g.memory.Meter
	g.locked(func(now time.Time) {
		if !u.online() {
			u.sent, u.proving = 0, 0
			return
		}
		if u.proving == 0 || now.Sub(u.provingSince) >= proofTime {
			meter.Readings = slices.Delete(meter.Readings, 0, u.proving)
			u.sent -= u.proving
			u.proving, u.provingSince = u.sent, now
		}
		if u.sent < len(meter.Readings) {
			due, statuses = append(due, meter.Readings[u.sent]), u.statuses
		}
	})
	if len(due) == 0 || pace.Wait(ctx) != nil || client.Report(ctx, due...) != nil {
		return false
	}
	g.locked(func(time.Time) {
		if statuses == u.statuses {
			u.sent++
		}
	})
	return true
}
