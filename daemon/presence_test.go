package daemon

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"offpeak/internal/admin"
	"offpeak/meters"
	"offpeak/test/testenv"
)

// wantMeters waits until `meter list` says of each meter that passes its state, its connection and when it was heard.
func (r *rig) wantMeters(filter admin.MeterFilter, want string) {
	r.t.Helper()
	var got []string
	defer func() {
		if r.t.Failed() {
			r.t.Log("the meters are", got)
		}
	}()
	testenv.Eventually(r.t, "the meters are "+want, func() bool {
		got = nil
		for _, m := range command(r, admin.ListMeters, admin.MeterQuery{Site: "elm", Filter: filter, SilentAfter: 24 * time.Hour}) {
			heard := "-"
			if !m.LastHeard.IsZero() {
				heard = m.LastHeard.In(berlin).Format("Mon 15:04")
			}
			got = append(got, fmt.Sprint(m.ID, " ", m.State, " ", m.Connected, " ", heard))
		}
		return strings.Join(got, ", ") == want
	})
}

func TestAConnectedDeviceIsHeardAndAPersonIsNot(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	r.setup.MQTT.Anonymous = false
	r.start()
	for _, meter := range []string{"charger", "form", "meter"} {
		r.addMeter(meter, false)
	}
	meter := r.home("meter")
	login := &http.Request{Header: http.Header{}}
	login.SetBasicAuth("charger@elm", r.secrets["charger"])
	dialer := websocket.Dialer{Subprotocols: []string{"ocpp1.6"}}
	charger, response, err := dialer.DialContext(t.Context(), "ws"+strings.TrimPrefix(r.HTTPURL(), "http")+"/ocpp/elm/charger", login.Header)
	must(t, err)
	defer response.Body.Close()
	r.wantRefused("form", "a wrong secret is no sign of life")
	_, err = r.Submit("elm", "form", []byte(dishes("2026-01-06 08:00", "2026-01-06 16:00")))
	must(t, err)

	r.manual.Set(at("2026-01-07 12:00"))
	r.wantMeters(admin.MeterFilter{}, "charger active yes Wed 12:00, form never no -, meter active yes Wed 12:00")
	r.wantMeters(admin.MeterFilter{States: admin.Unheard}, "form never no -")
	meter.Close()
	r.wantMeters(admin.MeterFilter{Connected: admin.Connected}, "charger active yes Wed 12:00")
	must(t, charger.Close())
	r.wantMeters(admin.MeterFilter{Connected: admin.Connected}, "")

	r.goTo("2026-01-08 11:00")
	r.home("meter").Close() // between two looks
	r.wantMeters(admin.MeterFilter{Connected: admin.Connected}, "")
	r.downUntil("2026-01-08 13:00")
	r.wantMeters(admin.MeterFilter{}, "charger silent no Wed 12:00, form never no -, meter active no Thu 11:00")
	r.wantMeters(admin.MeterFilter{UnheardFor: 3 * time.Hour, Find: "CH"}, "charger silent no Wed 12:00")
}

func TestAnExternalBrokerCannotTellWhoIsConnected(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	r.useMosquitto()
	r.start().home("h1").ask(meters.Accepted, dishes("2026-01-06 08:00", "2026-01-06 16:00"))
	r.goTo("2026-01-05 13:00")
	r.wantMeters(admin.MeterFilter{Connected: admin.ConnectionUnknown}, "h1 active unknown Mon 12:00")
}

func TestAnAnonymousMeterIsKnownByItsClientID(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00").start()
	h := r.home("h1")
	h.ask(meters.Accepted, dishes("2026-01-06 08:00", "2026-01-06 16:00"))
	r.goTo("2026-01-05 13:00")
	r.wantMeters(admin.MeterFilter{}, "h1 active yes Mon 13:00")
	h.Close()
	r.wantMeters(admin.MeterFilter{}, "h1 active unknown Mon 13:00")

	command(r, admin.EraseMeter, admin.Meter{Site: "elm", ID: "h1"})
	r.Hear("elm", "h1")
	r.downUntil("2026-01-05 14:00") // storing when it was heard must not bring it back
	r.wantMeters(admin.MeterFilter{}, "")
}
