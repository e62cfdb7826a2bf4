package ocpp

import (
	"encoding/json"
	"os"
	"os/exec"
	"testing"
	"time"

	"offpeak/test/testenv"
)

// options describe a charger to charger.js.
type options struct {
	Endpoint string `json:"endpoint"`
	Identity string `json:"identity"`
	Password string `json:"password,omitempty"`
	CA       string `json:"ca,omitempty"`

	Unit             string `json:"unit,omitempty"`
	MaxPeriods       int    `json:"maxPeriods,omitempty"`
	OnlyDefault      bool   `json:"onlyDefault,omitempty"`
	OnlyRelative     bool   `json:"onlyRelative,omitempty"`
	HidesUnit        bool   `json:"hidesUnit,omitempty"`
	HidesCurrent     bool   `json:"hidesCurrent,omitempty"`
	FirstPeriodOnly  bool   `json:"firstPeriodOnly,omitempty"`
	DropsFirstStart  bool   `json:"dropsFirstStart,omitempty"`
	RoundsDown       bool   `json:"roundsDown,omitempty"`
	NeedsRemoteStart bool   `json:"needsRemoteStart,omitempty"`
	Ignores          bool   `json:"ignores,omitempty"`
	Repeats          bool   `json:"repeats,omitempty"`
}

type car struct {
	WantsKWh float64 `json:"wantsKWh"`
	Phases   int     `json:"phases"`

	DrawnKWh  float64            `json:"drawnKWh"`
	Starts    int                `json:"starts"`
	Amps      float64            `json:"amps"`
	HourlyKWh map[string]float64 `json:"hourlyKWh"`
}

type command struct {
	Do        string    `json:"do"`
	Now       time.Time `json:"now"`
	Charger   string    `json:"charger,omitempty"`
	Options   *options  `json:"options,omitempty"`
	Connector int       `json:"connector,omitempty"`
	Car       car       `json:"car,omitzero"`
}

type fleetState struct {
	Error    string
	Chargers map[string]struct {
		Connected    bool
		Cars         map[int]car
		Faults       []string
		Profiles     int
		RemoteStarts int
	}
}

// fleet is charger.js at work. When the test ends, none of its chargers may have seen a fault.
type fleet struct {
	fleetState
	t       *testing.T
	now     time.Time
	input   *json.Encoder
	answers *json.Decoder
}

func startFleet(t *testing.T, now time.Time) *fleet {
	cmd := exec.Command(testenv.Program(t, "node"), "charger.js")
	if _, err := os.Stat("node_modules/ocpp-rpc"); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatal("ocpp-rpc is not installed")
		}
		t.Skip("ocpp-rpc is not installed; `make test` installs it")
	}
	input, err := cmd.StdinPipe()
	must(t, err)
	answers, err := cmd.StdoutPipe()
	must(t, err)
	cmd.Stderr = os.Stderr
	must(t, cmd.Start())
	f := &fleet{t: t, now: now, input: json.NewEncoder(input), answers: json.NewDecoder(answers)}
	t.Cleanup(func() {
		_, _ = cmd.Process.Kill(), cmd.Wait()
		for name, charger := range f.Chargers {
			if len(charger.Faults) > 0 {
				t.Errorf("charger %s saw %q", name, charger.Faults)
			}
		}
	})
	return f
}

// try returns the command's error.
func (f *fleet) try(c command) string {
	f.t.Helper()
	c.Now, f.fleetState = f.now, fleetState{}
	must(f.t, f.input.Encode(c))
	must(f.t, f.answers.Decode(&f.fleetState))
	return f.Error
}

func (f *fleet) do(c command) {
	f.t.Helper()
	if err := f.try(c); err != "" {
		f.t.Fatalf("%s %s: %s", c.Do, c.Charger, err)
	}
}

func (f *fleet) plug(charger string, connector int, wantsKWh float64, phases int) {
	f.t.Helper()
	f.do(command{Do: "plug", Charger: charger, Connector: connector, Car: car{WantsKWh: wantsKWh, Phases: phases}})
}

func (f *fleet) connected(charger string) bool {
	f.do(command{Do: "report"})
	return f.Chargers[charger].Connected
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
