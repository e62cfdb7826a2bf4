package pages

import (
	"fmt"
	"maps"
	"net/url"
	"slices"

	"offpeak/internal/saved"
)

var batteryKind = deviceKind{
	Kind: saved.KindBattery, Label: "a battery",
	blank: saved.Device{Name: "Battery", Kind: saved.KindBattery, Battery: saved.HomeBattery{CapacityKWh: 10, MaxKW: 5, ReservePercent: 10, HomeLoadKW: 0.2}},
	fill: func(d saved.Device) url.Values {
		b, values := d.Battery, url.Values{}
		setPositive(values, map[string]float64{"capacity_kwh": b.CapacityKWh, "max_kw": b.MaxKW, "reserve_percent": b.ReservePercent, "home_load_kw": b.HomeLoadKW})
		return values
	},
	read: func(f *form, d *saved.Device) {
		d.Battery = saved.HomeBattery{
			CapacityKWh: f.required("capacity_kwh"), MaxKW: f.required("max_kw"), ReservePercent: f.orZero("reserve_percent"), HomeLoadKW: f.orZero("home_load_kw"),
		}
	},
	show: (*householdView).addStore,
	use:  useStore,
}

var tankKind = deviceKind{
	Kind: saved.KindTank, Label: "a water tank",
	blank: saved.Device{Name: "Hot water", Kind: saved.KindTank, Tank: saved.WaterTank{
		Heating: saved.Heating{MaxKW: 2, MinCelsius: 50, MaxCelsius: 75}, Litres: 200,
	}},
	fill: func(d saved.Device) url.Values {
		values := fillHeating(d.Tank.Heating)
		values.Set("litres", plain(d.Tank.Litres))
		for i, at := range slices.Sorted(maps.Keys(d.Tank.UseLitres)) {
			values.Set(tapField(i)+"at", at)
			values.Set(tapField(i)+"litres", plain(d.Tank.UseLitres[at]))
		}
		return values
	},
	read: func(f *form, d *saved.Device) {
		d.Tank = saved.WaterTank{Litres: f.required("litres"), Heating: f.heating(), UseLitres: f.taps()}
	},
	show: (*householdView).addStore,
	use:  useStore,
}

var buildingKind = deviceKind{
	Kind: saved.KindBuilding, Label: "a heat pump",
	blank: saved.Device{Name: "Heating", Kind: saved.KindBuilding, Building: saved.HeatedHome{
		Heating: saved.Heating{MaxKW: 3, MinCelsius: 20, MaxCelsius: 23}, FloorM2: 120,
	}},
	fill: func(d saved.Device) url.Values {
		values := fillHeating(d.Building.Heating)
		setPositive(values, map[string]float64{"floor_m2": d.Building.FloorM2, "heat_loss_w_per_k": d.Building.HeatLossWPerK})
		return values
	},
	read: func(f *form, d *saved.Device) {
		d.Building = saved.HeatedHome{FloorM2: f.positive("floor_m2"), HeatLossWPerK: f.positive("heat_loss_w_per_k"), Heating: f.heating()}
	},
	show: (*householdView).addStore,
	use:  useStore,
}

func fillHeating(h saved.Heating) url.Values {
	values := url.Values{}
	setPositive(values, map[string]float64{
		"max_kw": h.MaxKW, "efficiency": h.Efficiency, "min_celsius": h.MinCelsius, "max_celsius": h.MaxCelsius, "cost_per_degree_hour": h.CostPerDegreeHour,
	})
	setOptional(values, "target_celsius", h.TargetCelsius)
	return values
}

func (f *form) heating() saved.Heating {
	h := saved.Heating{
		MaxKW: f.required("max_kw"), MinCelsius: f.required("min_celsius"), MaxCelsius: f.required("max_celsius"),
		TargetCelsius: f.optional("target_celsius"), CostPerDegreeHour: f.positive("cost_per_degree_hour"), Efficiency: f.positive("efficiency"),
	}
	switch {
	case h.TargetCelsius != nil && h.CostPerDegreeHour == 0:
		f.fail("cost_per_degree_hour", "fill this in, or leave the ideal temperature empty")
	case h.TargetCelsius == nil && h.CostPerDegreeHour > 0:
		f.fail("target_celsius", "fill this in, or leave the cost of a degree empty")
	}
	return h
}

func tapField(i int) string { return fmt.Sprintf("use[%d].", i) }

// TapRows lists the rows in which a tank's form asks for the use of hot water.
func (f form) TapRows() []string { return f.rows(tapField) }

// taps returns litres by time of day, or nil if no row is filled in.
func (f *form) taps() (litres map[string]float64) {
	for _, row := range f.filledRows(tapField) {
		if f.text(row+"at") == "" {
			f.fail(row+"at", "fill this in")
		}
		if litres == nil {
			litres = map[string]float64{}
		}
		litres[f.text(row+"at")] += f.required(row + "litres")
	}
	return litres
}
