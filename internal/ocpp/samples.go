package ocpp

import (
	"cmp"
	"math"
	"strings"
)

// The measurands that are read.
const (
	EnergyRegister = "Energy.Active.Import.Register"
	ActivePower    = "Power.Active.Import"
	Current        = "Current.Import"
)

// MeterValue is what a charger measured at one time.
type MeterValue struct {
	Timestamp Text           `json:"timestamp"`
	Samples   []SampledValue `json:"sampledValue"`
}

// SampledValue is one figure of a MeterValue.
type SampledValue struct {
	Value     Text `json:"value"`
	Context   Text `json:"context,omitempty"`
	Measurand Text `json:"measurand,omitempty"`
	Phase     Text `json:"phase,omitempty"`
	Unit      Text `json:"unit,omitempty"`
}

// Measurement is what a MeterValue comes to. A figure that it lacks is nil.
type Measurement struct {
	RegisterWh *float64
	KW         *float64
	// Phases is how many the car draws on, or zero if that does not show.
	Phases int
}

// Measurement skips the samples that it cannot read.
func (v MeterValue) Measurement() Measurement {
	const drawingAmps, drawingWatts = 2, 400
	energy, power, current := v.figure(EnergyRegister), v.figure(ActivePower), v.figure(Current)
	m, watts := Measurement{RegisterWh: energy.total()}, power.total()
	if watts == nil && current.phased {
		watts = new(current.sum() * volts)
	}
	if watts == nil {
		return m
	}
	m.KW = new(*watts / 1000)
	// Dividing, unlike counting, is right also for a charger that reports only its first phase.
	var phases float64
	if current.highest() > drawingAmps {
		phases = *watts / (current.highest() * volts)
	} else if power.highest() > drawingWatts {
		phases = *watts / power.highest()
	}
	m.Phases = int(min(3, math.Round(phases)))
	return m
}

// figure is one measurand, in its unit without a prefix.
type figure struct {
	whole   *float64
	byPhase [3]float64
	phased  bool
}

// figure takes the highest of repeated samples, since some chargers repeat the register
// from the transaction's beginning beside the current one.
func (v MeterValue) figure(measurand string) (f figure) {
	for _, sample := range v.Samples {
		value, readable := sample.Value.number()
		if !readable || value < 0 || !cmp.Or(sample.Measurand, EnergyRegister).is(measurand) {
			continue
		}
		if sample.Unit.is("kWh") || sample.Unit.is("kW") {
			value *= 1000
		}
		switch phase := strings.TrimSuffix(strings.ToUpper(string(sample.Phase)), "-N"); phase {
		case "":
			if f.whole == nil || value > *f.whole {
				f.whole = &value
			}
		case "L1", "L2", "L3":
			i := phase[1] - '1'
			f.byPhase[i], f.phased = max(f.byPhase[i], value), true
		}
	}
	return f
}

func (f figure) sum() float64     { return f.byPhase[0] + f.byPhase[1] + f.byPhase[2] }
func (f figure) highest() float64 { return max(f.byPhase[0], f.byPhase[1], f.byPhase[2]) }

func (f figure) total() *float64 {
	if f.whole == nil && f.phased {
		return new(f.sum())
	}
	return f.whole
}
