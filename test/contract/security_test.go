package contract

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"offpeak/test/testenv"
)

func TestOnlyItsOwnSecretLetsAMeterIn(t *testing.T) {
	onEachBroker(t, false, func(t *testing.T, p *pilot) {
		p.meter("h1@oak").ask(p.car("ev", 12), "accepted", "")
		for _, login := range [][2]string{
			{"", ""}, {"h1@elm", ""}, {"h1@elm", "wrong"}, {"h1@elm", p.secrets["h1@oak"]}, {"h1@elm", p.secrets["h2@elm"]},
			{"h9@elm", p.secrets["h1@elm"]}, {"offpeakd-elm", p.secrets["h1@elm"]}, {p.secrets["h1@elm"], "h1@elm"},
		} {
			if _, err := p.login(login[0], login[1], "visitor"); err == nil {
				t.Errorf("%q was let in", login)
			}
		}

		p.daemon.Stop()
		kept := []byte(p.daemon.Log())
		must(t, filepath.WalkDir(filepath.Join(filepath.Dir(p.config), "data"), func(path string, entry fs.DirEntry, err error) error {
			if err != nil || !entry.Type().IsRegular() {
				return err
			}
			content, err := os.ReadFile(path)
			kept = append(kept, content...)
			return err
		}))
		p.secrets["the daemon"] = daemonPassword
		for username, secret := range p.secrets {
			if bytes.Contains(kept, []byte(secret)) {
				t.Errorf("the secret of %s is in the log or the data", username)
			}
		}
	})
}

func TestAMeterReachesOnlyItsOwnTopics(t *testing.T) {
	onEachBroker(t, false, func(t *testing.T, p *pilot) {
		neighbour, namesake := p.meter("h2@elm"), p.meter("h1@oak")
		const own = "offpeak/v1/elm/meters/h1/"
		for _, topic := range []string{
			neighbour.root + "request", namesake.root + "request", neighbour.root + "schedule",
			elmPrices, elmStatus, own + "schedule", own + "receipt",
		} {
			forger := p.meter("h1@elm") // afresh, since a broker may hang up on a denied message
			forger.Publish(topic, 1, !strings.HasSuffix(topic, "request"), p.car("forged", 12)).Wait()
			forger.Disconnect(100)
		}
		h1 := p.meter("h1@elm")
		h1.subscribe("#", "$SYS/#", "offpeak/v1/+/prices", "offpeak/v1/elm/meters/+/schedule", neighbour.root+"#", namesake.root+"#", "offpeak/v1/oak/prices")
		// Whatever got through would come before these answers.
		for _, c := range []*client{neighbour, namesake, h1} {
			c.ask(p.car("ev", 12), "accepted", "")
		}
		for _, c := range []*client{neighbour, namesake, h1} {
			c.mu.Lock()
			for topic, payloads := range c.heard {
				site, _, _ := strings.Cut(c.root, "meters/")
				allowed := strings.HasPrefix(topic, c.root) || topic == site+"prices" || topic == site+"status"
				if !allowed || strings.Contains(strings.Join(payloads, ""), "forged") {
					t.Errorf("%s heard %s: %.100q", c.root, topic, payloads)
				}
			}
			c.mu.Unlock()
		}
	})
}

func TestNoMeterTakesAnothersClientID(t *testing.T) {
	onEachBroker(t, false, func(t *testing.T, p *pilot) {
		h1 := p.meter("h1@elm")
		p.meter("h2@elm").Disconnect(100)
		lost := strings.Count(p.daemon.Log(), "lost the broker")
		// The embedded broker refuses these, and Mosquitto gives h2 its own id instead.
		for _, clientID := range []string{"h1@elm", "offpeakd-elm"} {
			_, _ = p.login("h2@elm", p.secrets["h2@elm"], clientID)
		}
		h1.ask(p.car("ev", 12), "accepted", "")
		if strings.Count(p.daemon.Log(), "lost the broker") != lost {
			t.Error("the daemon lost its connection")
		}
	})
}

func TestRevokeAndReplaceDropLiveConnections(t *testing.T) {
	onEachBroker(t, false, func(t *testing.T, p *pilot) {
		revoked, replaced, namesake := p.meter("h1@elm"), p.meter("h2@elm"), p.meter("h1@oak")
		old := map[string]string{"h1@elm": p.secrets["h1@elm"], "h2@elm": p.secrets["h2@elm"]}
		p.offpeak("meter", "revoke", "--site", "elm", "h1")
		testenv.Eventually(t, "the revoked meter is dropped", func() bool { return !revoked.IsConnectionOpen() })
		replaced.ask(p.car("ev", 12), "accepted", "")
		p.addMeters("--site", "elm", "--replace", "h2")
		testenv.Eventually(t, "the replaced secret is dropped", func() bool { return !replaced.IsConnectionOpen() })
		for username, secret := range old {
			if _, err := p.login(username, secret, username); err == nil {
				t.Errorf("%s got back in", username)
			}
		}
		namesake.ask(p.car("ev", 12), "accepted", "")
		p.meter("h2@elm").ask(p.car("ev", 10), "accepted", "")
	})
}
