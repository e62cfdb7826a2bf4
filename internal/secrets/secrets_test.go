package secrets

import (
	"crypto/rand"
	"slices"
	"strings"
	"testing"
)

func TestOnlyAChosenSecretGetsTheSlowHash(t *testing.T) {
	for secret, generated := range map[string]bool{
		rand.Text(): true, rand.Text()[:20]: true, "9b1deb4d-3b7d-4bad-9bdd-2b0d7b3dcb6d": true, "e3b0c44298fc1c149afbf4c8996fb924": true,
		"q3Zr8LKv0xTn+Wb7dYHs2mPc/9eJfA4uGiN6oRt1XkE=": true, "ElmStreet12Flat3bMeter0042PilotOf2026": false, "My-Offpeak-Token-For-The-Pilot-2026": false,
		"correct horse battery staple": false, "Summer2026!Summer2026!": false, strings.Repeat("a", 40): false, "": false,
	} {
		if Generated(secret) != generated {
			t.Errorf("%q: generated is %t", secret, !generated)
		}
	}
	for secret, slow := range map[string]bool{rand.Text(): false, "correct horse battery staple": true} {
		if hash := Hasher([]string{secret})(secret); Slow(hash) != slow || !Matches(hash, secret) || Matches(hash, secret+" ") {
			t.Errorf("%q has the hash %s", secret, hash)
		}
	}
}

func TestALongListSharesTheRoundsOfAShortOne(t *testing.T) {
	const chosen = "not known to be random"
	for size, want := range map[int]string{100: "$7$210000$", 10_000: "$7$2100$", 50_000: "$7$1000$"} {
		list := append(slices.Repeat([]string{chosen}, size), slices.Repeat([]string{rand.Text()}, 500)...)
		if hash := Hasher(list)(chosen); !strings.HasPrefix(hash, want) || !Matches(hash, chosen) {
			t.Errorf("one of %d has the hash %s, want %s", size, hash, want)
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
