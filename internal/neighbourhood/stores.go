package neighbourhood

import (
	"math"
	"slices"
	"time"
)

// StoreKind is what a store is. A home has at most one of each, so it also serves as an ID.
type StoreKind string

// The kinds of store.
const (
	Tank     StoreKind = "tank"
	Building StoreKind = "building" // its warmth, which a heat pump keeps up
	Battery  StoreKind = "battery"
)

var storeStreams = map[StoreKind]stream{Tank: streamTank, Building: streamBuilding, Battery: streamBattery}

// A Store is a device that holds energy. Its levels are in °C, or in per cent for a battery.
type Store struct {
	Kind StoreKind
	// Unmanaged leaves it to its thermostat, which holds Target. Nobody is told of it.
	Unmanaged                bool
	MaxKW, KWhPerUnit        float64
	Start, Low, High, Target float64
	// StrayCost is the inconvenience of each degree and hour away from Target.
	StrayCost float64
	// LossKWPerK is for each degree by which it is warmer than its surroundings.
	LossKWPerK float64
	// Efficiency is the kWh stored for each one bought. For a heat pump, it scales that of a usual one.
	Efficiency float64
	// Taps are a tank's use on a usual day.
	Taps []Tap

	flowCelsius float64 // of a heat pump's water
}

// A Tap is water at 40 °C that is drawn in the half hour from a time of day.
type Tap struct{ Hour, Litres float64 }

// Conditions are what acts on a store during one step.
type Conditions struct {
	// AroundCelsius is the temperature to which it would cool.
	AroundCelsius float64
	UseKW         float64
	Efficiency    float64
}

// newStores draws each store from dice of its own, so that no share changes another kind's stores.
func newStores(c Config, h *Home, ownsTank, ownsHeatPump bool) (stores []Store) {
	if ownsTank {
		stores = append(stores, newTank(newDice(h.seed, h.number, 0, streamTank), h.size, c.UnmanagedTanks))
	}
	if ownsHeatPump {
		stores = append(stores, newBuilding(newDice(h.seed, h.number, 0, streamBuilding), h.size, c.UnmanagedBuildings))
	}
	if r := newDice(h.seed, h.number, 0, streamBattery); r.chance(c.Batteries) {
		stores = append(stores, newBattery(r))
	}
	return stores
}

func newTank(r dice, size float64, unmanaged bool) Store {
	litres := 50 * math.Round(max(tankLitres*size*r.aroundOne(0.15), 100)/50)
	dailyLitres, morning := size*hotWaterLitresPerDay, r.between(0.3, 0.7)
	s := Store{
		Kind: Tank, Unmanaged: unmanaged, MaxKW: r.oneOf(tankHeatersKW), KWhPerUnit: litres * WaterKWhPerLitreK, Efficiency: 1,
		Low: r.oneOf([]float64{42, 45, 48}), Target: r.oneOf([]float64{55, 58, 60}), High: r.oneOf([]float64{65, 70, 75}),
		LossKWPerK: tankLossKWPerK * math.Pow(litres/tankLitres, 2.0/3) * r.aroundOne(0.2), // as its surface
		Taps: []Tap{
			{math.Floor(4*r.between(5.5, 9)) / 4, math.Round(morning * dailyLitres)},
			{math.Floor(4*r.between(17.5, 22.5)) / 4, math.Round((1 - morning) * dailyLitres)},
		},
	}
	s.Start, s.StrayCost = s.Target, strayCost(r, s.LossKWPerK)
	return s
}

func newBuilding(r dice, size float64, unmanaged bool) Store {
	s := Store{
		Kind: Building, Unmanaged: unmanaged, Efficiency: 1, flowCelsius: r.between(32, 48),
		Target: r.oneOf([]float64{20, 20.5, 21, 21.5, 22}), LossKWPerK: round(size*buildingLossKWPerK*r.aroundOne(0.25), 3),
	}
	s.Low, s.High = s.Target-r.oneOf([]float64{0.5, 1, 1.5, 2}), s.Target+r.oneOf([]float64{1, 1.5, 2})
	s.KWhPerUnit = round(s.LossKWPerK*r.between(shortestCoolingHours, longestCoolingHours), 2)
	s.MaxKW = round(r.between(1.1, 1.5)*s.LossKWPerK*(s.Target-designCelsius)/heatPumpEfficiency(s.flowCelsius-designCelsius), 1)
	s.Start, s.StrayCost = s.Target, strayCost(r, s.LossKWPerK/heatPumpEfficiency(s.flowCelsius))
	return s
}

// strayCost is more than a degree less would save on the flat tariff, or the household would have a lower target.
func strayCost(r dice, kwPerK float64) float64 {
	return round(PriceMax*kwPerK*(1.2+r.aroundOne(0.8)), 6)
}

func newBattery(r dice) Store {
	capacityKWh := r.oneOf(batteriesKWh)
	s := Store{
		Kind: Battery, KWhPerUnit: capacityKWh / 100, MaxKW: round(min(capacityKWh*r.between(0.35, 0.6), 5), 1),
		Low: r.oneOf([]float64{5, 10, 20}), High: 100, Efficiency: round(r.between(0.85, 0.93), 2),
	}
	s.Start = s.Low + math.Round(r.between(0, 30))
	return s
}

// Conditions returns those of the step that begins at t.
func (s *Store) Conditions(t time.Time, outdoorCelsius float64) Conditions {
	c := Conditions{Efficiency: s.Efficiency}
	switch s.Kind {
	case Tank:
		c.AroundCelsius = cellarCelsius
		for _, tap := range s.Taps {
			if since := hourOfDay(t) - tap.Hour; 0 <= since && since < tapHours {
				c.UseKW += tap.Litres * WaterKWhPerLitreK * (tapCelsius - mainsCelsius) / tapHours
			}
		}
	case Building:
		c.AroundCelsius = outdoorCelsius + freeHeatK
		c.Efficiency *= heatPumpEfficiency(s.flowCelsius - outdoorCelsius)
	case Battery:
	}
	return c
}

// After returns the level after a step at some power, which is negative if a battery discharges.
func (s *Store) After(level, kw float64, c Conditions) float64 {
	if kw > 0 {
		kw *= c.Efficiency
	}
	level += Step.Hours() * (kw - c.UseKW - s.LossKWPerK*(level-c.AroundCelsius)) / s.KWhPerUnit
	if s.Kind == Tank {
		return max(level, mainsCelsius)
	}
	return level
}

// PowerTo returns the power, of those that the device has, that leads nearest to a level in one step.
func (s *Store) PowerTo(wanted, level float64, c Conditions) float64 {
	kw := (wanted-level)*s.KWhPerUnit/Step.Hours() + c.UseKW + s.LossKWPerK*(level-c.AroundCelsius)
	if kw < 0 && s.Kind == Battery {
		return max(kw, -s.MaxKW)
	}
	return min(max(kw/c.Efficiency, 0), s.MaxKW)
}

// Actual returns one of the home's stores as it is on a local date, and not as the household believes:
// its size, loss and efficiency are off, showers come early or late, and some days have one more.
func (h *Home) Actual(s Store, day time.Time) Store {
	own := storeStreams[s.Kind]
	r := newDice(h.seed, h.number, -1, own)
	switch s.Kind {
	case Battery: // it has aged
		s.KWhPerUnit *= r.between(0.85, 1)
		s.Efficiency *= r.between(0.95, 1.02)
	case Building:
		s.KWhPerUnit *= r.aroundOne(0.25)
		s.LossKWPerK *= r.aroundOne(0.15)
		s.Efficiency *= r.aroundOne(0.1)
	case Tank:
		s.LossKWPerK *= r.aroundOne(0.25)
		habit, today := r.aroundOne(0.2), h.dice(day, own)
		s.Taps = slices.Clone(s.Taps)
		for i, tap := range s.Taps {
			s.Taps[i] = Tap{min(tap.Hour+0.75*today.NormFloat64(), 24-tapHours), tap.Litres * habit * today.aroundOne(0.3)}
		}
		if today.chance(extraShowerChance) {
			s.Taps = append(s.Taps, Tap{today.between(7, 23), showerLitres})
		}
	}
	return s
}

// Sense returns what a store's sensor says of its level at a time, if it answers. Some never do.
func (h *Home) Sense(kind StoreKind, level float64, t time.Time) (_ float64, answers bool) {
	key := streamSensor + storeStreams[kind]<<8
	r := newDice(h.seed, h.number, t.Unix(), key)
	level = round(level+sensorNoise[kind]*r.NormFloat64(), 1)
	return min(max(level, 0), 100), !r.chance(lostReports) && !newDice(h.seed, h.number, 0, key).chance(deadSensors)
}
