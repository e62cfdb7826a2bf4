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
	// longestHandMadeList is how many secrets of one list can each have slowRounds.
	longestHandMadeList = 100
	// leastRounds is the minimum that RFC 8018 recommends.
	leastRounds = 1000
)

var (
	// machineMade matches what Offpeak generates, a UUID, and 32 or more hexadecimal digits.
	machineMade = regexp.MustCompile(`^([A-Z2-7]{20}|[A-Z2-7]{26}|[0-9a-fA-F-]{32,})$`)
	longBase64  = regexp.MustCompile(`^[\w+/-]{32,200}=*$`)
	// caseFlip is common in random text, and rare in words, even ones that are strung together.
	caseFlip = regexp.MustCompile(`[a-z0-9][A-Z]{2}|[A-Z][0-9]|[0-9][a-z]|[a-z][A-Z][a-z][A-Z]`)
)

// Generated reports whether a secret has the form of one that a random generator made. Any other is
// taken as chosen by a person, and so as possible to guess.
func Generated(secret string) bool {
	const leastDistinct, leastFlips = 8, 4
	jumbled := longBase64.MatchString(secret) && secret != strings.ToLower(secret) && secret != strings.ToUpper(secret) &&
		len(caseFlip.FindAllString(secret, leastFlips)) == leastFlips
	return (jumbled || machineMade.MatchString(secret)) && len(slices.Compact(slices.Sorted(slices.Values([]byte(secret))))) >= leastDistinct
}

// Hasher returns the hash function for a list's secrets: fast for a generated one, and slow for any
// other. Nobody thinks up thousands of secrets, so a long list's share the rounds of a short one.
// Otherwise its meters would take many minutes to enrol, and again to reconnect after each restart.
func Hasher(list []string) func(secret string) string {
	chosen := len(slices.DeleteFunc(slices.Clone(list), Generated))
	rounds := max(leastRounds, slowRounds*longestHandMadeList/max(chosen, longestHandMadeList))
	return func(secret string) string {
		if Generated(secret) {
			return FastHash(secret)
		}
		return slowHash(newSalt(), rounds, secret)
	}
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
