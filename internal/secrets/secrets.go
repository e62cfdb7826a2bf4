// Package secrets hashes and checks secrets. Both forms of hash are Mosquitto's, so that they
// can go into its password file: salted SHA-512 for a secret that nobody can guess, and PBKDF2
// for one that a person chose.
package secrets

import (
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	fastPrefix, slowPrefix = "$6$", "$7$"
	// saltBytes is the only length that Mosquitto 2.0 reads.
	saltBytes = 12
	// slowRounds is OWASP's figure for PBKDF2 with SHA-512.
	slowRounds = 210_000
)

// machineMade matches what Offpeak generates, a UUID, and 32 or more hexadecimal digits.
var machineMade = regexp.MustCompile(`^([A-Z2-7]{20}|[A-Z2-7]{26}|[0-9a-fA-F-]{32,})$`)

// Generated reports whether a secret has the form of one that a random generator made. Any other is
// taken as chosen by a person, and so as possible to guess.
func Generated(secret string) bool {
	const leastDistinct = 8
	return machineMade.MatchString(secret) && len(slices.Compact(slices.Sorted(slices.Values([]byte(secret))))) >= leastDistinct
}

// Hash returns the fast hash of a generated secret, and the slow hash of any other.
func Hash(secret string) string {
	if Generated(secret) {
		return FastHash(secret)
	}
	return SlowHash(secret)
}

// FastHash takes microseconds to check.
func FastHash(secret string) string { return fastHash(newSalt(), secret) }

// SlowHash takes a good part of a second to check.
func SlowHash(secret string) string { return slowHash(newSalt(), slowRounds, secret) }

// Slow reports whether a hash is a SlowHash.
func Slow(hash string) bool { return strings.HasPrefix(hash, slowPrefix) }

// Matches reports whether hash is a hash of secret, in either form.
func Matches(hash, secret string) bool {
	parts := strings.Split(hash, "$")
	if len(parts) < 4 {
		return false
	}
	salt, err := base64.StdEncoding.DecodeString(parts[len(parts)-2])
	if err != nil {
		return false
	}
	again := fastHash(salt, secret)
	if rounds, err := strconv.Atoi(parts[2]); err == nil && Slow(hash) {
		again = slowHash(salt, rounds, secret)
	}
	return subtle.ConstantTimeCompare([]byte(again), []byte(hash)) == 1
}

func newSalt() []byte {
	salt := make([]byte, saltBytes)
	_, _ = rand.Read(salt) // it never fails
	return salt
}

func fastHash(salt []byte, secret string) string {
	sum := sha512.Sum512(append([]byte(secret), salt...))
	return fastPrefix + encode(salt) + "$" + encode(sum[:])
}

func slowHash(salt []byte, rounds int, secret string) string {
	key, err := pbkdf2.Key(sha512.New, secret, salt, rounds, sha512.Size)
	if err != nil { // only in FIPS 140 mode, which wants a longer salt; nothing matches the result
		return ""
	}
	return fmt.Sprintf("%s%d$%s$%s", slowPrefix, rounds, encode(salt), encode(key))
}

func encode(data []byte) string { return base64.StdEncoding.EncodeToString(data) }
