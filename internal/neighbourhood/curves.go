package neighbourhood

import (
	"math"
	"time"
)

// BaseKW returns what the home draws, apart from its devices, in the step that begins at t.
func (h *Home) BaseKW(t time.Time) float64 {
	variation := newDice(h.seed, h.number, t.Unix()/3600, streamBase).aroundOne(0.5)
	return h.baseKW * usualBase(t) * variation
}

// StandbyKW returns what the household believes to be the least of its base load.
func (h *Home) StandbyKW() float64 { return round(standbyShare*h.baseKW, 2) }

func usualBase(t time.Time) float64 {
	middle := t.Add(Step / 2)
	return baseLevel.on(middle).at(middle) * baseShape.at(middle)
}

// ExpectedBaseKW returns a forecast of all homes' base load in the step that begins at t. It follows
// their usual profile, without the random variation.
func (n *Neighbourhood) ExpectedBaseKW(t time.Time) float64 {
	var meanKW float64
	for i := range n.Homes {
		meanKW += n.Homes[i].baseKW
	}
	return round(meanKW*usualBase(t), 3)
}

// ExpectedThermostatKW returns a forecast of all unmanaged stores' load in the step that begins at t.
func (n *Neighbourhood) ExpectedThermostatKW(t time.Time) float64 {
	const steps = 16 // in which a tank has recovered from earlier use
	outdoorCelsius, conditions, loadKW := n.ExpectedOutdoorCelsius(t), make([]Conditions, steps), make([]float64, steps)
	for i := range n.Homes {
		for _, s := range n.Homes[i].Stores {
			if !s.Unmanaged {
				continue
			}
			for j := range conditions {
				conditions[j] = s.Conditions(t.Add(time.Duration(j+1-steps)*Step), outdoorCelsius)
			}
			s.addThermostat(loadKW, conditions)
		}
	}
	return loadKW[steps-1]
}

// SolarKW returns what all roofs generate in the step that begins at t.
func (n *Neighbourhood) SolarKW(t time.Time) float64 {
	var panelsKW float64
	for i := range n.Homes {
		panelsKW += n.Homes[i].solarKW
	}
	noon := 12.4
	if t.IsDST() {
		noon++
	}
	daylight := 12.2 + 3.8*summerness(t)
	phase := (hourOfDay(t.Add(Step/2)) - noon) / daylight
	if math.Abs(phase) >= 0.5 {
		return 0
	}
	clearness := 0.4 + 1.2*newDice(n.seed, 0, dayNumber(t), streamSky).Float64()
	// A raised cosine over the hours of daylight, with the day's energy as its area.
	output := clearness * solarHoursPerDay.at(t) * (1 + math.Cos(2*math.Pi*phase)) / daylight
	return round(panelsKW*min(output, 1), 3)
}

// Spot returns the wholesale price per kWh, in euros, of the hour that holds t.
func (n *Neighbourhood) Spot(t time.Time) float64 {
	middle := wallClock(t, float64(t.Hour())+0.5)
	level := newDice(n.seed, 0, dayNumber(t), streamSpot).aroundOne(0.2)
	jitter := 4 * newDice(n.seed, uint64(t.Hour())+1, dayNumber(t), streamSpot).NormFloat64()
	return round((level*spotShape.at(middle)+jitter)/1000, 5)
}

// OutdoorCelsius returns the temperature in the step that begins at t. It is highest at 15:00.
func (n *Neighbourhood) OutdoorCelsius(t time.Time) float64 {
	swingK := (3.25 + 1.25*summerness(t)) * math.Cos(2*math.Pi*(hourOfDay(t)-15)/24)
	return round(outdoorCelsius.at(t)+swingK+weatherSpreadK*n.drift(t, streamWeather), 1)
}

// ExpectedOutdoorCelsius returns a forecast of that temperature, which errs.
func (n *Neighbourhood) ExpectedOutdoorCelsius(t time.Time) float64 {
	return round(n.OutdoorCelsius(t)+forecastErrorK*n.drift(t, streamForecast), 1)
}

// drift leads from one midnight's standard normal draw to the next one's.
func (n *Neighbourhood) drift(t time.Time, s stream) float64 {
	day, part := dayNumber(t), hourOfDay(t)/24
	return (1-part)*newDice(n.seed, 0, day, s).NormFloat64() + part*newDice(n.seed, 0, day+1, s).NormFloat64()
}
