package contract

import (
	"os"
	"path/filepath"
	"testing"

	"offpeak/test/testenv"
)

// A chosen secret has the slow hash, which Mosquitto must read too.
func TestAChosenSecretLetsItsMeterIn(t *testing.T) {
	onEachBroker(t, false, func(t *testing.T, p *pilot) {
		const secret = "what the installer thought of"
		list := filepath.Join(t.TempDir(), "meters.csv")
		must(t, os.WriteFile(list, []byte("site,meter,secret\nelm,h3,"+secret+"\n"), 0o600))
		p.addMeters("--file", list)
		testenv.Eventually(t, "the secret is taken", func() bool {
			_, err := p.login("h3@elm", secret, "h3@elm")
			return err == nil
		})
		if _, err := p.login("h3@elm", secret+"!", "h3@elm"); err == nil {
			t.Error("a wrong secret was let in")
		}
	})
}
