package secrets

import (
	"crypto/rand"
	"strings"
	"testing"
)

func TestOnlyAChosenSecretGetsTheSlowHash(t *testing.T) {
	for secret, generated := range map[string]bool{
		rand.Text(): true, rand.Text()[:20]: true, "9b1deb4d-3b7d-4bad-9bdd-2b0d7b3dcb6d": true, "e3b0c44298fc1c149afbf4c8996fb924": true,
		"correct horse battery staple": false, "Summer2026!Summer2026!": false, strings.Repeat("a", 40): false, "": false,
	} {
		if Generated(secret) != generated {
			t.Errorf("%q: generated is %t", secret, !generated)
		}
	}
	for secret, slow := range map[string]bool{rand.Text(): false, "correct horse battery staple": true} {
		if hash := Hash(secret); Slow(hash) != slow || !Matches(hash, secret) || Matches(hash, secret+" ") {
			t.Errorf("%q has the hash %s", secret, hash)
		}
	}
}

func TestHashesMadeElsewhereMatch(t *testing.T) {
	for _, hash := range []string{
		"$6$7Lsb0Fw5Q/XPsxKQ$cwC2S2cdATjaI92HttozCwM9R6eThtMId6ySOLNBzUXXADSCFu4ElScEB2oGtxu2VkUPHYIENv8RB8Ese3thrw==",     // stored by the first release
		"$7$101$cJV7Uf5UBy3hbtCu$yA+UE5wasEPqjZRQMZ0f+dGhZNYC/BTjCn0KJtAPStjpMGvYmAkec2zHnRDasv6wgbTSn0CO/xJz7yn49c/Y1w==", // by mosquitto_passwd
	} {
		if !Matches(hash, "a chosen secret of old") || Matches(hash, "another") {
			t.Errorf("%s is misjudged", hash)
		}
	}
	for _, hash := range []string{"", "$6$", "$7$x$$", "$7$0$$", "$6$!$x"} {
		if Matches(hash, "") {
			t.Errorf("%q matches", hash)
		}
	}
}
