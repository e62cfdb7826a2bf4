package clock

import "time"

// Earlier returns the earlier of two times, or a if they are the same moment.
func Earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

// Later returns the later of two times, or a if they are the same moment.
func Later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
