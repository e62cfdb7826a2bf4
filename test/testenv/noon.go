package testenv

import (
	"fmt"
	"testing"
	"time"
)

// NoonZone returns a time zone in which it is now about noon, so that a test on the
// real clock meets neither midnight nor the nightly run.
func NoonZone(tb testing.TB) *time.Location {
	tb.Helper()
	zone, err := time.LoadLocation(fmt.Sprintf("Etc/GMT%+d", time.Now().UTC().Hour()-12))
	must(tb, err)
	return zone
}
