package chart

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"
)

func TestValuesKeepGapsAndSeconds(t *testing.T) {
	start := time.Unix(1_800_000_001, 0)
	got, err := json.Marshal(append(Times(start, time.Minute, 1), math.NaN(), math.Inf(1), -0.25))
	if want := "[1800000001,1800000061,null,null,-0.25]"; err != nil || string(got) != want {
		t.Fatalf("got %s, %v; want %s", got, err, want)
	}
}

func TestTextStaysText(t *testing.T) {
	const markup = `"><b>`
	got, err := Chart{Title: markup, Unit: markup, Series: []Series{{Name: markup}}}.HTML()
	if err != nil || strings.Contains(string(got), "<b>") {
		t.Fatalf("got %s, %v", got, err)
	}
}

func TestInlineAssetsDoNotCloseTheirElements(t *testing.T) {
	if strings.Contains(Script(), "</script") || strings.Contains(Style(), "</style") {
		t.Fatal("an asset would end its element early")
	}
}
