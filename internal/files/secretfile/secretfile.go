// Package secretfile reads a password or key from a file of its own.
package secretfile

import (
	"fmt"
	"strings"

	"offpeak/internal/files/textfile"
)

// Read returns the file's text without the space around it, or "" for no path.
func Read(path string) (string, error) {
	if path == "" {
		return "", nil
	}
	text, err := textfile.Read(path)
	if err != nil {
		return "", err
	}
	secret := strings.TrimSpace(string(text))
	if secret == "" || strings.ContainsAny(secret, "\r\n") {
		return "", fmt.Errorf("%s must hold the secret alone, on one line", path)
	}
	return secret, nil
}
