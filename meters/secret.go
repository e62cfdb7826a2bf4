package meters

import (
	"crypto/rand"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/base64"
	"strings"
)

// Hashes are in Mosquitto's salted SHA-512 form, so that they can go into its password
// file. A slow hash would add nothing to secrets that are random.
const (
	hashPrefix = "$6$"
	saltBytes  = 12
)

// HashSecret returns the form in which a meter's secret is stored.
func HashSecret(secret string) string {
	salt := make([]byte, saltBytes)
	_, _ = rand.Read(salt) // it never fails
	return hashWith(salt, secret)
}

// SecretMatches reports whether hash is a HashSecret of secret.
func SecretMatches(hash, secret string) bool {
	saltText, _, _ := strings.Cut(strings.TrimPrefix(hash, hashPrefix), "$")
	salt, err := base64.StdEncoding.DecodeString(saltText)
	return err == nil && subtle.ConstantTimeCompare([]byte(hashWith(salt, secret)), []byte(hash)) == 1
}

func hashWith(salt []byte, secret string) string {
	sum := sha512.Sum512(append([]byte(secret), salt...))
	return hashPrefix + base64.StdEncoding.EncodeToString(salt) + "$" + base64.StdEncoding.EncodeToString(sum[:])
}
