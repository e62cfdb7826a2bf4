package meters

import "offpeak/internal/secrets"

// HashSecret returns the form in which a random secret is stored: Mosquitto's salted SHA-512. It is
// fast, and so no protection for a secret that can be guessed.
func HashSecret(secret string) string { return secrets.FastHash(secret) }

// SecretMatches reports whether hash is a HashSecret of secret, or Mosquitto's PBKDF2 hash of it.
func SecretMatches(hash, secret string) bool { return secrets.Matches(hash, secret) }
