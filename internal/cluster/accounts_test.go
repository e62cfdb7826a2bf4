//go:build cluster

package cluster

import (
	"context"
	"debug/buildinfo"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"offpeak/meters"
	"offpeak/test/testenv"
)

// passForBinary lets this process queue jobs for workers that run the real program.
func passForBinary(tb testing.TB) {
	info, err := buildinfo.ReadFile(testenv.Binary(tb))
	must(tb, err)
	own := build
	build = buildName(info, true)
	tb.Cleanup(func() { build = own })
}

func connectMeter(t *testing.T, url, username, secret, clientID string) (mqtt.Client, error) {
	client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(url).SetProtocolVersion(4).SetAutoReconnect(false).
		SetUsername(username).SetPassword(secret).SetClientID(clientID))
	token := client.Connect()
	<-token.Done()
	t.Cleanup(func() { client.Disconnect(0) })
	return client, token.Error()
}

func TestClusterKeepsItsUsersApart(t *testing.T) {
	n := startNodes(t)
	daemon := n.connect(t, "a")
	logins, err := daemon.ServeLogins(Credentials{
		Serves:       func(site string) bool { return site == "elm" },
		Authenticate: func(_, _, secret string) bool { return secret == "secret" },
	})
	must(t, err)
	defer logins.Close()
	var meter mqtt.Client
	testenv.Eventually(t, "a meter is let in", func() bool {
		meter, err = connectMeter(t, n.mqtt[0], "h1@elm", "secret", "h1@elm")
		return err == nil
	})

	t.Run("logins", func(t *testing.T) {
		for _, c := range []struct{ username, secret, clientID string }{
			{"", "", "nobody"},
			{"h2@elm", "wrong", "h2@elm"},
			{"h2@elm", "secret", "h1@elm"},
			{"h2@elm", "secret", "offpeakd-elm"},
			{"offpeakd", "secret", "offpeakd-elm"},
			{"h2@oak", "secret", "h2@oak"},
		} {
			if _, err := connectMeter(t, n.mqtt[1], c.username, c.secret, c.clientID); err == nil {
				t.Errorf("%+v was let in", c)
			}
		}
		if conn, err := nats.Connect(n.nats[0], nats.UserInfo("h1@elm", "secret")); !errors.Is(err, nats.ErrAuthorization) {
			conn.Close()
			t.Errorf("a meter's login over the NATS protocol: %v, want a refusal", err)
		}
	})

	t.Run("meter", func(t *testing.T) {
		for filter, allowed := range map[string]bool{
			"offpeak/v1/elm/meters/h1/#": true, "offpeak/v1/elm/prices": true, "offpeak/v1/elm/meters/h2/schedule": false,
			"offpeak/jobs/+": false, "$KV/offpeak-leases/#": false, "$O/offpeak-payloads/#": false, "#": false,
		} {
			token := meter.Subscribe(filter, 0, nil)
			<-token.Done()
			if got := token.(*mqtt.SubscribeToken).Result()[filter] == 0; got != allowed || token.Error() != nil {
				t.Errorf("subscribing to %s: allowed = %v, %v", filter, got, token.Error())
			}
		}
		for _, topic := range []string{"offpeak/jobs/x", "$KV/offpeak-leases/elm", "$KV/offpeak-homes/elm", "$O/offpeak-payloads/C/x"} {
			<-meter.Publish(topic, 1, false, "x").Done()
		}
		for _, stream := range []string{jobStream, "KV_" + leaseBucket, "KV_" + homeBucket, "OBJ_" + payloadStore} {
			if state, err := daemon.streamState(t.Context(), stream); err != nil || state.LastSeq != 0 {
				t.Errorf("%s has had %d messages, %v", stream, state.LastSeq, err)
			}
		}
	})

	t.Run("worker", func(t *testing.T) {
		passForBinary(t)
		n.startWorker(t)
		solveThrough(t, daemon, carsJob(40_000, "base"), OutcomeWorker)
		conn, err := dial(strings.Join(n.nats, ","), userWorker, n.file("worker.password"), daemon.config.TLS, quiet)
		must(t, err)
		defer conn.Close()
		js, err := jetstream.New(conn)
		must(t, err)
		for _, subject := range []string{"$KV.offpeak-leases.elm", "$KV.offpeak-homes.elm", "$O.offpeak-archives.C.x", jobSubjects + "x"} {
			ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
			_, _ = js.Publish(ctx, subject, nil)
			cancel()
			testenv.Eventually(t, "a worker is refused "+subject, func() bool {
				return conn.LastError() != nil && strings.Contains(conn.LastError().Error(), `Violation for Publish to "`+subject)
			})
		}
	})

	t.Run("revoke", func(t *testing.T) {
		second, err := connectMeter(t, n.mqtt[2], "h1@elm", "secret", "h1@elm@evcc")
		must(t, err)
		neighbour, err := connectMeter(t, n.mqtt[2], meters.Username("elm", "h2"), "secret", "h2@elm")
		must(t, err)
		must(t, logins.Drop(t.Context(), "elm", []string{"h1"}))
		testenv.Eventually(t, "both connections end", func() bool { return !meter.IsConnectionOpen() && !second.IsConnectionOpen() })
		if !neighbour.IsConnectionOpen() {
			t.Error("the neighbour was dropped too")
		}
	})
}
