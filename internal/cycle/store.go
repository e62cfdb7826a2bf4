package cycle

import (
	"cmp"
	"math"
	"time"
)

// Store is the part of a request of kind storage beside MaxKW. It has one of four forms: the kWh of
// [grid.Store], or a Battery, Tank or Building in the household's own terms.
type Store struct {
	CapacityKWh float64  `json:"capacity_kwh,omitempty"`
	StartKWh    *float64 `json:"start_kwh,omitempty"`
	MinKWh      float64  `json:"min_kwh,omitempty"`
	EndKWh      *float64 `json:"end_kwh,omitempty"`
	// DrawKW is one number for the whole window, or steps of StepMinutes from its start.
	DrawKW     []float64 `json:"draw_kw,omitempty"`
	TargetKWh  *float64  `json:"target_kwh,omitempty"`
	TargetCost float64   `json:"target_cost,omitempty"`

	// These three also go with the other forms, which have defaults of their own.
	DischargeKW *float64 `json:"discharge_kw,omitempty"`
	LossPerHour *float64 `json:"loss_per_hour,omitempty"`
	Efficiency  float64  `json:"efficiency,omitempty"`
	// HomeLoadKW is the least that the home uses beside its devices. It holds until readings tell more.
	HomeLoadKW float64 `json:"home_load_kw,omitempty"`

	Battery  *Battery  `json:"battery,omitempty"`
	Tank     *Tank     `json:"tank,omitempty"`
	Building *Building `json:"building,omitempty"`
}

// Battery is a home's battery.
type Battery struct {
	CapacityKWh    float64  `json:"capacity_kwh"`
	Percent        *float64 `json:"percent"`
	ReservePercent float64  `json:"reserve_percent,omitempty"`
}

// Comfort is a temperature, and what its household wants of it.
type Comfort struct {
	Celsius    *float64 `json:"celsius"`
	MinCelsius float64  `json:"min_celsius"`
	MaxCelsius float64  `json:"max_celsius"`
	// CostPerDegreeHour is the inconvenience of straying from TargetCelsius.
	TargetCelsius     *float64 `json:"target_celsius,omitempty"`
	CostPerDegreeHour float64  `json:"cost_per_degree_hour,omitempty"`
}

// Tank is a tank of hot water. Its temperature is the mean of all its water.
type Tank struct {
	Litres float64 `json:"litres"`
	Comfort
	// UseLitres is the water at 40 °C that is drawn in the half hour from each time of day.
	// Nil means a quarter of the tank at 07:00, and as much at 20:00.
	UseLitres map[string]float64 `json:"use_litres,omitzero"`
}

// Building is a heated home. It needs FloorM2 or HeatLossWPerK.
type Building struct {
	Comfort
	FloorM2             float64 `json:"floor_m2,omitempty"`
	HeatLossWPerK       float64 `json:"heat_loss_w_per_k,omitempty"`
	HeatCapacityKWhPerK float64 `json:"heat_capacity_kwh_per_k,omitempty"`
	// OutdoorCelsius holds where the site knows no temperature.
	OutdoorCelsius *float64 `json:"outdoor_celsius,omitempty"`
}

// The units in which households tell a level.
const (
	UnitKWh     = "kwh"
	UnitPercent = "percent"
	UnitCelsius = "celsius"
)

// What households seldom know. docs/reference/devices.md gives the reasons.
const (
	batteryEfficiency = 0.9

	waterKWhPerLitreK            = 1.163e-3
	tankLossPerHour              = 0.008
	roomCelsius, tapRiseK        = 20, 30
	tapTime                      = 30 * time.Minute
	lossWPerKM2, buildingTimeH   = 1.2, 37.5
	freeHeatK, usualOutdoorC     = 3, 5
	leastHeatPump, mostHeatPump  = 1.5, 5
	heatPumpAtZero, heatPumpPerK = 3, 0.07
)

// gauge is a store in any form, with levels in its household's unit.
type gauge struct {
	unit string
	// A level of zero holds no energy, and each unit above it kWhPerUnit.
	zero, kWhPerUnit        float64
	start, low, high, end   float64
	target                  *float64
	strayCost               float64 // per unit and hour
	lossPerHour, efficiency float64 // an efficiency of 0 follows the weather
	dischargeKW             float64
}

func (g gauge) kWh(level float64) float64 { return (level - g.zero) * g.kWhPerUnit }

// level rounds away the error of arithmetic, but nothing that a later run could notice.
func (g gauge) level(kWh float64) float64 { return math.Round((g.zero+kWh/g.kWhPerUnit)*1e7) / 1e7 }

// gauge returns that of a valid request of kind storage.
func (r Request) gauge() gauge {
	var g gauge
	switch {
	case r.Battery != nil:
		b := r.Battery
		g = gauge{unit: UnitPercent, kWhPerUnit: b.CapacityKWh / 100, start: *b.Percent, low: b.ReservePercent, high: 100, end: b.ReservePercent}
		g.efficiency, g.dischargeKW = batteryEfficiency, r.MaxKW
	case r.Tank != nil:
		g = r.Tank.gauge(min(roomCelsius, r.Tank.MinCelsius), r.Tank.Litres*waterKWhPerLitreK)
		g.efficiency, g.lossPerHour = 1, tankLossPerHour
	case r.Building != nil:
		lossKWPerK := cmp.Or(r.Building.HeatLossWPerK, r.Building.FloorM2*lossWPerKM2) / 1000
		g = r.Building.gauge(0, cmp.Or(r.Building.HeatCapacityKWhPerK, lossKWPerK*buildingTimeH))
		g.lossPerHour = lossKWPerK / g.kWhPerUnit
	default:
		g = gauge{unit: UnitKWh, kWhPerUnit: 1, start: *r.StartKWh, low: r.MinKWh, high: r.CapacityKWh, end: *cmp.Or(r.EndKWh, r.StartKWh)}
		g.efficiency, g.target, g.strayCost = 1, r.TargetKWh, r.TargetCost
	}
	g.efficiency = cmp.Or(r.Efficiency, g.efficiency)
	g.lossPerHour, g.dischargeKW = *cmp.Or(r.LossPerHour, &g.lossPerHour), *cmp.Or(r.DischargeKW, &g.dischargeKW)
	return g
}

// gauge has a window end at the temperature that a thermostat would keep, so that nothing is
// bought just because it ends.
func (c Comfort) gauge(zero, kWhPerK float64) gauge {
	g := gauge{unit: UnitCelsius, zero: zero, kWhPerUnit: kWhPerK, start: *c.Celsius, low: c.MinCelsius, high: c.MaxCelsius, end: c.MinCelsius}
	if c.CostPerDegreeHour > 0 {
		g.target, g.strayCost, g.end = c.TargetCelsius, c.CostPerDegreeHour, *c.TargetCelsius
	}
	return g
}

// Discharges reports whether the request is for a store that can supply its home.
func (r Request) Discharges() bool { return r.IsStore() && r.gauge().dischargeKW > 0 }

// Band returns the unit of a valid request's levels, and those that it keeps between. Only a store has a unit.
func (r Request) Band() (unit string, low, high float64) {
	if !r.IsStore() {
		return "", 0, 0
	}
	g := r.gauge()
	return g.unit, g.low, g.high
}

// flows returns, for each slot of f, what leaves a store beside its losses, and its efficiency.
func (s Site) flows(r Request, f frame) (drawKW, efficiency []float64) {
	g, slots := r.gauge(), f.Slots()
	drawKW, efficiency = make([]float64, slots), make([]float64, slots)
	switch {
	case r.Tank != nil:
		s.addTaps(f.Curve(drawKW), r.Tank)
	case len(r.DrawKW) > 1:
		step := time.Duration(cmp.Or(r.StepMinutes, float64(s.SlotMinutes)) * float64(time.Minute))
		for i, kw := range r.DrawKW {
			from := r.Earliest.Add(time.Duration(i) * step)
			spread(f.Curve(drawKW), from, from.Add(step), kw)
		}
	case len(r.DrawKW) == 1:
		spread(f.Curve(drawKW), f.Start, f.End, r.DrawKW[0])
	}
	for t := range slots {
		efficiency[t] = g.efficiency
		if r.Building != nil { // it loses heat as if to 0 °C, and gets back what the air outside is warmer
			outdoor := f.outdoor.at(f.Time(t), *cmp.Or(r.Building.OutdoorCelsius, new(float64(usualOutdoorC))))
			drawKW[t] = -g.lossPerHour * g.kWhPerUnit * (outdoor + freeHeatK)
			efficiency[t] = cmp.Or(g.efficiency, heatPumpEfficiency(outdoor))
		}
		drawKW[t], efficiency[t] = math.Round(drawKW[t]*1e6)/1e6, math.Round(efficiency[t]*1e6)/1e6
	}
	return drawKW, efficiency
}

// heatPumpEfficiency returns the kWh of heat that an air-source heat pump makes of one.
func heatPumpEfficiency(outdoorCelsius float64) float64 {
	return min(max(heatPumpAtZero+heatPumpPerK*outdoorCelsius, leastHeatPump), mostHeatPump)
}

func (s Site) addTaps(drawKW Curve, tank *Tank) {
	use := tank.UseLitres
	if use == nil {
		use = map[string]float64{"07:00": tank.Litres / 4, "20:00": tank.Litres / 4}
	}
	for date := s.Date(drawKW.Start).AddDays(-1); date <= s.Date(drawKW.End()); date = date.AddDays(1) {
		for text, litres := range use {
			clock, _ := parseClock(text)
			from := date.At(clock, s.Location())
			spread(drawKW, from, from.Add(tapTime), litres*waterKWhPerLitreK*tapRiseK/tapTime.Hours())
		}
	}
}

// spread adds kw to a curve for some time.
func spread(c Curve, from, to time.Time, kw float64) {
	for t, hours := range c.Overlap(from, to) {
		c.Values[t] += kw * hours / minutes(c.SlotMinutes).Hours()
	}
}

// from returns the store as it starts from another level.
func (st Store) from(level float64) Store {
	switch {
	case st.Battery != nil:
		st.Battery = new(*st.Battery)
		st.Battery.Percent = new(min(max(level, 0), 100))
	case st.Tank != nil:
		st.Tank = new(*st.Tank)
		st.Tank.Celsius = &level
	case st.Building != nil:
		st.Building = new(*st.Building)
		st.Building.Celsius = &level
	default:
		st.StartKWh, st.EndKWh = new(min(max(level, 0), st.CapacityKWh)), cmp.Or(st.EndKWh, st.StartKWh)
	}
	return st
}
