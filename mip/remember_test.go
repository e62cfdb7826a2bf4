package mip

import "testing"

func TestOnlyTheSameModelIsRemembered(t *testing.T) {
	solve := func(least float64) []float64 {
		var m Model
		m.Limit(least, Sum(m.Continuous(0, 9, 1).Times(1)), Inf)
		solved, err := Solve(t.Context(), &m, Options{Remember: true})
		if err != nil || solved.Values[0] != least {
			t.Fatalf("at least %g: got %+v, %v", least, solved, err)
		}
		return solved.Values
	}
	if first, other, again := solve(2), solve(3), solve(2); &first[0] != &again[0] || &first[0] == &other[0] {
		t.Error("the same model was solved again, or another was not")
	}
}
