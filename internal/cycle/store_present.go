package cycle

import "time"

// IsStore reports whether the request is of kind storage.
func (e Entry) IsStore() bool { return e.storage() }

// Level returns what a store is taken to hold at a moment: what was just reported, or else what is planned.
func (e Entry) Level(moment time.Time) float64 { return e.levelAt(moment) }
