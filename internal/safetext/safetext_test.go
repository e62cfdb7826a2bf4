package safetext

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestACellNeitherSteersNorComputes(t *testing.T) {
	for text, want := range map[string]string{
		"Müller, Elm St 4":   "Müller, Elm St 4",
		"a\x1b[2Jb\r\nc":     "a [2Jb c",
		"a\u009b2J\u202eb":   "a 2J b",
		"a\x9bb":             "a\uFFFDb",
		"=1+1":               "'=1+1",
		"\x00\t@SUM(A1)":     "'@SUM(A1)",
		"  -1+1":             "'  -1+1",
		"flat 2;=1+1":        "flat 2;'=1+1",
		"-1.5":               "-1.5",
		"2026-01-05T22:00+1": "2026-01-05T22:00+1",
	} {
		if got := Cell(text); got != want {
			t.Errorf("Cell(%q) = %q, want %q", text, got, want)
		}
	}
	if got := Lines("a\x1bb\n  c"); got != "a b\n  c" {
		t.Errorf("Lines gave %q", got)
	}
}

func TestJSONKeepsItsValuesAndDoesNotSteer(t *testing.T) {
	const text = "é\x1b\x7f\u009b\u202e\\\u0085 🚗"
	var written strings.Builder
	if err := json.NewEncoder(JSON(&written)).Encode(text); err != nil {
		t.Fatal(err)
	}
	var read string
	if err := json.Unmarshal([]byte(written.String()), &read); err != nil || read != text {
		t.Errorf("read back %q, %v", read, err)
	}
	if strings.ContainsFunc(strings.TrimSuffix(written.String(), "\n"), Steers) {
		t.Errorf("wrote %q", written.String())
	}
}
