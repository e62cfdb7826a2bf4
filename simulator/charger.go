package simulator

import (
	"context"
	"crypto/tls"
	"errors"
	"strconv"
	"sync"
	"time"

	"offpeak/internal/ocpp"
)

// maxQueued is how many messages a charger keeps through an outage: a week of meter values.
const maxQueued = 7 * 24 * 60

// A charger is a home's OCPP 1.6J charge point, with one connector. It starts each car by
// itself, and queues its transactions' messages while it is offline.
type charger struct {
	url, meter, secret string
	tls                *tls.Config
	conn               *ocpp.Conn // nil while offline; for one goroutine, as is what follows
	booted             bool
	toldStatus         ocpp.Text

	mu sync.Mutex // guards the socket, which the daemon's calls and the home's meter use too
	socket
}

func (c *charger) connect(ctx context.Context) (err error) {
	if c.conn != nil {
		return nil
	}
	conn, err := ocpp.Dial(ctx, c.url, c.meter, c.secret, c.tls)
	if err != nil {
		return err
	}
	go func() { _ = conn.Serve(c.routes()) }() // the next call notices its end
	if !c.booted {
		if _, err := ocpp.BootNotification.Call(ctx, conn, ocpp.Boot{Vendor: "Offpeak", Model: "Simulator"}); err != nil {
			conn.Close()
			return err
		}
	}
	c.conn, c.booted, c.toldStatus = conn, true, ""
	return nil
}

func (c *charger) disconnect() {
	if c.conn != nil {
		c.conn.Close()
		c.conn = nil
	}
}

func (c *charger) routes() ocpp.Routes {
	routes := ocpp.Routes{}
	fixed := func(key, value string) ocpp.ReportedSetting {
		return ocpp.ReportedSetting{Setting: ocpp.Setting{Key: ocpp.Text(key), Value: ocpp.Text(value)}, ReadOnly: true}
	}
	unit := map[string]string{ocpp.Amperes: "Current", ocpp.Watts: "Power"}[c.unit]
	ocpp.GetConfiguration.Reply(routes, ocpp.Configuration{Settings: []ocpp.ReportedSetting{
		fixed(ocpp.KeyRateUnit, unit), fixed(ocpp.KeyMaxPeriods, strconv.Itoa(c.maxPeriods)), fixed(ocpp.KeySampleInterval, "60"),
	}})
	ocpp.SetChargingProfile.Handle(routes, func(set ocpp.SetProfile) (ocpp.Verdict, error) {
		c.mu.Lock()
		defer c.mu.Unlock()
		return c.take(set.Profile), nil
	})
	return routes
}

// advance does all that is due by now. After an error, the next call takes up what is left.
func (c *charger) advance(ctx context.Context, now time.Time) error {
	c.mu.Lock()
	c.runUntil(now)
	status := c.status()
	c.mu.Unlock()
	err := c.connect(ctx)
	if err == nil {
		err = c.report(ctx, status)
	}
	if _, refused := errors.AsType[*ocpp.Error](err); err != nil && !refused {
		c.disconnect()
	}
	return err
}

func (c *charger) report(ctx context.Context, status ocpp.Text) error {
	for {
		c.mu.Lock()
		if len(c.queue) == 0 {
			c.mu.Unlock()
			break
		}
		next := c.queue[0]
		c.mu.Unlock()
		if err := c.send(ctx, next); err != nil {
			return err
		}
		c.mu.Lock()
		c.queue = c.queue[1:]
		c.mu.Unlock()
	}
	if status == c.toldStatus {
		return nil
	}
	_, err := ocpp.StatusNotification.Call(ctx, c.conn, ocpp.ConnectorStatus{Connector: 1, Status: status, ErrorCode: ocpp.NoError})
	if err == nil {
		c.toldStatus = status
	}
	return err
}

func (c *charger) send(ctx context.Context, e event) (err error) {
	stamp, wh, transaction := ocpp.Stamp(e.at), ocpp.Number(int64(e.registerWh)), ocpp.Number(e.car.transaction.Load())
	switch e.kind {
	case pluggedIn:
		var started ocpp.Started
		started, err = ocpp.StartTransaction.Call(ctx, c.conn, ocpp.Start{Connector: 1, IDTag: "free", MeterWh: wh, Timestamp: stamp})
		e.car.transaction.Store(int64(started.Transaction))
	case sampled:
		text := func(value float64) ocpp.Text { return ocpp.Text(strconv.FormatFloat(value, 'f', 0, 64)) }
		_, err = ocpp.MeterValues.Call(ctx, c.conn, ocpp.Metering{Connector: 1, Transaction: transaction, Values: []ocpp.MeterValue{{
			Timestamp: stamp, Samples: []ocpp.SampledValue{{Value: text(float64(wh))}, {Value: text(1000 * e.kw), Measurand: ocpp.ActivePower}},
		}}})
	case unplugged:
		_, err = ocpp.StopTransaction.Call(ctx, c.conn, ocpp.Stop{Transaction: transaction, MeterWh: wh, Timestamp: stamp})
	}
	return err
}

// drawnKW returns the mean power in the step that begins at from, once.
func (c *charger) drawnKW(from time.Time) float64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.runUntil(from.Add(step))
	kwh := c.stepKWh[from.Unix()]
	delete(c.stepKWh, from.Unix())
	return kwh / step.Hours()
}
