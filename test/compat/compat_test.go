//go:build compat

package compat

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"offpeak/test/testenv"
)

func TestTheReleaseStillWorks(t *testing.T) {
	release := build(t, unpackRelease(t))
	for _, broken := range breaks(t, release, build(t, testenv.Root())) {
		t.Error(broken)
	}
}

// breaks returns all that works with the release but not with the candidate.
func breaks(t *testing.T, release, candidate version) []string {
	old, now := loadAPI(t, release), loadAPI(t, candidate)
	return slices.Concat(
		apiBreaks(t, release, candidate, old),
		old.keys().breaksIn(now.keys()),
		commands(t, release).breaksIn(commands(t, candidate)),
		routeBreaks(t, release, candidate),
		exampleBreaks(t, release, candidate),
	)
}

// surface is a part of a version as its users see it, in statements such as "offpeak solve takes --seed".
type surface struct {
	// Offers must all stay true.
	Offers map[string]bool
	// Demands lists what the user of an offer has to supply. No list may grow.
	Demands map[string][]string
}

func newSurface() surface { return surface{map[string]bool{}, map[string][]string{}} }

func (s surface) offer(format string, args ...any) { s.Offers[fmt.Sprintf(format, args...)] = true }

func (s surface) breaksIn(candidate surface) (found []string) {
	for _, offer := range slices.Sorted(maps.Keys(s.Offers)) {
		if !candidate.Offers[offer] {
			found = append(found, "lost: "+offer)
		}
		for _, demand := range candidate.Demands[offer] {
			if !slices.Contains(s.Demands[offer], demand) {
				found = append(found, offer+" now requires "+demand)
			}
		}
	}
	return found
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
