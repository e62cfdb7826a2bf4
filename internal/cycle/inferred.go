package cycle

import "strings"

// inferredNote goes with a miss that may be none.
const inferredNote = ". This is judged from the home's readings alone: a car that was full early, or had left, looks the same and may lack nothing"

// noteInferredMisses marks the misses whose shortfall no report of progress confirms. h must be the caller's own copy.
func (h Household) noteInferredMisses() {
	for i, e := range h.Requests {
		if inferred := e.ShortKWh > 0 && !e.Checked.IsZero() && !e.Reported; inferred && e.Missed != "" && !strings.HasSuffix(e.Missed, inferredNote) {
			h.Requests[i].Missed += inferredNote
		}
	}
}
