package cycle

import (
	"cmp"
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"
)

// Limits that no home reaches, but a value in the wrong unit does.
const (
	mostStoredKWh, mostLossPerHour, mostDrawSteps = 5000, 0.5, 5000
	leastEfficiency, mostEfficiency               = 0.1, 10
)

// storeParts has the objects of a storage request until they are decoded.
type storeParts struct {
	battery, tank, building json.RawMessage
	efficiency              *float64 // in a Store, zero means the default
}

func (p *storeParts) fields(r *Store) []field {
	list := newField("draw_kw", "a number or a list of numbers", &r.DrawKW)
	draw := list
	draw.decode = func(raw json.RawMessage) error {
		if raw[0] != '[' {
			raw = slices.Concat([]byte("["), raw, []byte("]"))
		}
		return list.decode(raw)
	}
	return []field{
		newField("capacity_kwh", "a number", &r.CapacityKWh), newField("start_kwh", "a number", &r.StartKWh),
		newField("min_kwh", "a number", &r.MinKWh), newField("end_kwh", "a number", &r.EndKWh), draw,
		newField("target_kwh", "a number", &r.TargetKWh), newField("target_cost", "a number", &r.TargetCost),
		newField("discharge_kw", "a number", &r.DischargeKW), newField("loss_per_hour", "a number", &r.LossPerHour),
		newField("efficiency", "a number", &p.efficiency), newField("home_load_kw", "a number", &r.HomeLoadKW),
		newField("battery", "an object", &p.battery), newField("tank", "an object", &p.tank), newField("building", "an object", &p.building),
	}
}

func (p *storeParts) decode(r *Store) (err error) {
	r.DrawKW = slices.Concat(r.DrawKW) // empty becomes nil, as it does in the store
	if p.efficiency != nil {
		r.Efficiency, err = *p.efficiency, between("efficiency", *p.efficiency, leastEfficiency, mostEfficiency)
	}
	if err == nil && p.battery != nil {
		r.Battery = new(Battery)
		err = decodeObject(p.battery, "battery", []field{
			newField("capacity_kwh", "a number", &r.Battery.CapacityKWh), newField("percent", "a number", &r.Battery.Percent),
			newField("reserve_percent", "a number", &r.Battery.ReservePercent),
		})
	}
	if err == nil && p.tank != nil {
		r.Tank = new(Tank)
		err = decodeObject(p.tank, "tank", append(r.Tank.fields(),
			newField("litres", "a number", &r.Tank.Litres), newField("use_litres", `litres by time of day, such as {"07:00": 50}`, &r.Tank.UseLitres),
		))
	}
	if err == nil && p.building != nil {
		b := new(Building)
		r.Building, err = b, decodeObject(p.building, "building", append(b.fields(),
			newField("floor_m2", "a number", &b.FloorM2), newField("heat_loss_w_per_k", "a number", &b.HeatLossWPerK),
			newField("heat_capacity_kwh_per_k", "a number", &b.HeatCapacityKWhPerK), newField("outdoor_celsius", "a number", &b.OutdoorCelsius),
		))
	}
	return err
}

func (c *Comfort) fields() []field {
	return []field{
		newField("celsius", "a number", &c.Celsius), newField("min_celsius", "a number", &c.MinCelsius), newField("max_celsius", "a number", &c.MaxCelsius),
		newField("target_celsius", "a number", &c.TargetCelsius), newField("cost_per_degree_hour", "a number", &c.CostPerDegreeHour),
	}
}

func (st Store) given() bool { return !reflect.ValueOf(st).IsZero() }

// completedStore makes a storage request without a window stand for every whole day.
func (r Request) completedStore() Request {
	if r.IsStore() && r.Repeat == nil && r.Earliest.IsZero() && r.Deadline.IsZero() {
		r.Repeat = &Repeat{Earliest: "00:00", Deadline: "24:00"}
	}
	return r
}

func between(field string, value, least, most float64) error {
	if value >= least && value <= most {
		return nil
	}
	return refuse(field, "must be from %g to %g, got %g", least, most, value)
}

func optionalBetween(field string, value *float64, least, most float64) error {
	if value == nil {
		return nil
	}
	return between(field, *value, least, most)
}

func requiredBetween(field string, value *float64, least, most float64) error {
	if value == nil {
		return refuse(field, "is required")
	}
	return between(field, *value, least, most)
}

func (s Site) checkStore(r Request) error {
	const forms = "a storage request takes capacity_kwh and start_kwh, or one of battery, tank and building"
	inKWh := r.Store
	inKWh.DischargeKW, inKWh.LossPerHour, inKWh.Efficiency, inKWh.HomeLoadKW = nil, nil, 0, 0
	var form error
	switch {
	case r.EnergyKWh != 0 || r.ProfileKW != nil || r.PowerKW != 0 || r.DurationMinutes != 0 || r.MinKW != nil || r.MaxStarts != 0:
		return refuse("kind", "does not go with energy_kwh, profile_kw, power_kw, duration_minutes, min_kw or max_starts: "+forms)
	case r.ChargeNow:
		return refuse("charge_now", "is not for a request of kind %s; raise its lowest level instead", quote(string(r.Kind)))
	case r.Battery == nil && r.Tank == nil && r.Building == nil:
		form = s.checkKWh(r)
	case reflect.DeepEqual(inKWh, Store{Battery: r.Battery}):
		form = r.Battery.check()
	case reflect.DeepEqual(inKWh, Store{Tank: r.Tank}):
		form = cmp.Or(r.Tank.check(), s.checkStraying("tank", r.Tank.Comfort, 1, 100))
	case reflect.DeepEqual(inKWh, Store{Building: r.Building}):
		form = cmp.Or(r.Building.check(), s.checkStraying("building", r.Building.Comfort, 0, 45))
	default:
		return refuse("kind", "mixes two forms: "+forms)
	}
	err := cmp.Or(
		form, positive("max_kw", r.MaxKW), s.checkPower("max_kw", r.MaxKW), s.checkPower("discharge_kw", *cmp.Or(r.DischargeKW, new(0.0))),
		s.checkPower("home_load_kw", r.HomeLoadKW), optionalBetween("loss_per_hour", r.LossPerHour, 0, mostLossPerHour),
	)
	if err == nil && r.Efficiency != 0 {
		err = between("efficiency", r.Efficiency, leastEfficiency, mostEfficiency)
	}
	if err != nil {
		return err
	}
	switch g := r.gauge(); {
	case g.dischargeKW > 0 && g.unit == UnitCelsius:
		return refuse("discharge_kw", "is for a battery; heat gives no power back")
	case g.dischargeKW > 0 && g.efficiency > 1:
		return refuse("efficiency", "must be at most 1 in a store that discharges, such as 0.9 for 90 %%, got %g", g.efficiency)
	case g.lossPerHour > mostLossPerHour:
		return refuse("building.heat_capacity_kwh_per_k", "is so small that the building would lose over half of its warmth in an hour")
	}
	return nil
}

func (s Site) checkKWh(r Request) error {
	err := cmp.Or(
		positive("capacity_kwh", r.CapacityKWh), between("capacity_kwh", r.CapacityKWh, minEnergyKWh, mostStoredKWh),
		between("min_kwh", r.MinKWh, 0, r.CapacityKWh), requiredBetween("start_kwh", r.StartKWh, 0, r.CapacityKWh),
		optionalBetween("end_kwh", r.EndKWh, 0, r.CapacityKWh), optionalBetween("target_kwh", r.TargetKWh, 0, r.CapacityKWh),
		between("target_cost", r.TargetCost, 0, maxDelayCostRatio*s.PriceMax), between("step_minutes", r.StepMinutes, 0, day.Minutes()),
	)
	for _, kw := range r.DrawKW {
		err = cmp.Or(err, between("draw_kw", kw, -s.Limits.DeviceKW, s.Limits.DeviceKW))
	}
	switch {
	case err != nil:
		return err
	case len(r.DrawKW) > mostDrawSteps:
		return refuse("draw_kw", "has %d steps; the limit is %d", len(r.DrawKW), mostDrawSteps)
	case r.TargetCost > 0 && r.TargetKWh == nil:
		return refuse("target_cost", "needs target_kwh")
	}
	return nil
}

func (b *Battery) check() error {
	return cmp.Or(
		between("battery.capacity_kwh", b.CapacityKWh, 0.1, 500), requiredBetween("battery.percent", b.Percent, 0, 100),
		between("battery.reserve_percent", b.ReservePercent, 0, 100),
	)
}

func (t *Tank) check() error {
	err := between("tank.litres", t.Litres, 5, 10_000)
	for _, text := range slices.Sorted(maps.Keys(t.UseLitres)) {
		if _, ok := parseClock(text); !ok {
			return refuse("tank.use_litres", "times must be %s, got %s", clockRule, quote(text))
		}
		err = cmp.Or(err, between("tank.use_litres", t.UseLitres[text], 0, 5*t.Litres))
	}
	return err
}

func (b *Building) check() error {
	size := between("building.heat_loss_w_per_k", b.HeatLossWPerK, 5, 20_000)
	if b.HeatLossWPerK == 0 {
		size = between("building.floor_m2", b.FloorM2, 5, 10_000)
	}
	return cmp.Or(size, between("building.heat_capacity_kwh_per_k", b.HeatCapacityKWhPerK, 0, 1000), optionalBetween("building.outdoor_celsius", b.OutdoorCelsius, -60, 60))
}

// checkStraying checks temperatures, which can lie from least to most.
func (s Site) checkStraying(form string, c Comfort, least, most float64) error {
	if c.CostPerDegreeHour != 0 && c.TargetCelsius == nil || c.CostPerDegreeHour == 0 && c.TargetCelsius != nil {
		return refuse(form+".cost_per_degree_hour", "and target_celsius go together; without them, any temperature in the band will do")
	}
	return cmp.Or(
		requiredBetween(form+".celsius", c.Celsius, least, most), between(form+".min_celsius", c.MinCelsius, max(least, 1), most),
		between(form+".max_celsius", c.MaxCelsius, c.MinCelsius, most), optionalBetween(form+".target_celsius", c.TargetCelsius, c.MinCelsius, c.MaxCelsius),
		between(form+".cost_per_degree_hour", c.CostPerDegreeHour, 0, 100*s.PriceMax),
	)
}

// checkStoreFit refuses kWh that cannot be reached in the window. In its own terms, a household
// is better served by all that its device can do.
func (s Site) checkStoreFit(e Entry, open time.Time) error {
	if e.Repeat != nil {
		e.Request = e.occurrence(s.Date(open).AddDays(1), s.Location())
	}
	from := later(s.Ceil(e.Earliest), open)
	f := frame{Horizon: Horizon{Start: from, End: later(from, s.Floor(e.Deadline)), SlotMinutes: s.SlotMinutes}}
	if e.gauge().unit != UnitKWh || f.Slots() == 0 {
		return nil
	}
	d := s.storeDevice(e.Request, f, 0, f.Slots(), e.LevelAt(from))
	if missed := reachable(&d, e.gauge(), f, func(int) float64 { return e.MaxKW }); missed != "" {
		field := "min_kwh"
		if strings.HasPrefix(missed, endsShort) {
			field = "end_kwh"
		}
		return refuse(field, "cannot be kept: the store %s", missed)
	}
	return nil
}
