package strictyaml

import (
	"fmt"
	"strings"
)

// maxSlips is how many wrong letters still count as a misspelling.
const maxSlips = 2

// advise says what may have been meant by an unknown key.
func advise(key string, known []string) string {
	if key != "" && strings.Trim(key, "0123456789") == "" {
		return "write decimals with a point, since a comma ends the value"
	}
	nearest, slips := "", maxSlips+1
	for _, candidate := range known {
		if d := editDistance(strings.ToLower(key), candidate); d < slips {
			nearest, slips = candidate, d
		}
	}
	if nearest != "" {
		return fmt.Sprintf("did you mean %s?", nearest)
	}
	return "the keys here are " + strings.Join(known, ", ")
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
