package strictyaml

import (
	"strings"
	"testing"
)

func TestKeyWithoutValueIsNamed(t *testing.T) {
	type feed struct {
		Headers map[string]string `yaml:"headers"`
	}
	type site struct {
		PeakCost float64  `yaml:"peak_cost"`
		Zone     string   `yaml:"zone"`
		Spot     *feed    `yaml:"spot"`
		TLS      feed     `yaml:"tls"`
		Days     []string `yaml:"days"`
		Margin   *float64 `yaml:"margin"`
	}
	for text, want := range map[string]string{
		"zone: UTC\n  peak_cost:":              "line 3: sites[0].peak_cost: has no value; give a number",
		"peak_cost: # to do\n  zone: UTC":      "line 2: sites[0].peak_cost: has no value",
		"peak_cost: ~":                         "line 2: sites[0].peak_cost: has no value",
		"{peak_cost: , zone: UTC}":             "line 2: sites[0].peak_cost: has no value",
		"zone:":                                "line 2: sites[0].zone: has no value; give text",
		"spot:":                                "",
		"spot:\n  # headers: {}":               "",
		"spot: {headers: }":                    "",
		"tls:":                                 "",
		"days:":                                "",
		"margin:":                              "line 2: sites[0].margin: has no value; give a number",
		"margin: null":                         "",
		"spot: {headers: {X-Key: }}":           "line 2: sites[0].spot.headers.X-Key: has no value",
		`{spot: null, zone: "", peak_cost: 0}`: "",
	} {
		var config struct {
			Sites []site `yaml:"sites"`
		}
		err := Decode([]byte("sites:\n- "+text+"\n"), &config)
		if (err == nil) != (want == "") || err != nil && !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}
