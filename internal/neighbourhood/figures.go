package neighbourhood

import "time"

// The figures behind the generator. docs/methods/neighbourhood.md credits their sources.

// Cars, from the Trondheim charging log. Histograms are in per cent.
var (
	plugInHours = byDay[byHour]{
		weekday: byHour{1, .4, .3, .1, .1, .1, .3, 1.3, 1.3, .9, 1.6, 2.2, 2.3, 3.2, 5, 11.7, 16.2, 8.1, 8.2, 10.5, 9.5, 7.2, 5.7, 2.9},
		weekend: byHour{2.9, 1.2, .6, .6, .2, .2, .3, .7, .9, 1.1, 1.9, 3.1, 4.8, 7.3, 8.5, 10.6, 8.1, 10.7, 9.5, 8, 5.7, 5.4, 4.7, 2.9},
	}
	// morningPlugOutHours is for cars that stayed the night.
	morningPlugOutHours = byDay[byHour]{
		weekday: byHour{5: .6, 15.1, 40.3, 13.2, 6.3, 5, 4.9, 3.5, 2.2, 1.9, 1.4, 1, 1.4, .7},
		weekend: byHour{6: 1.1, 3.6, 5.2, 12.2, 14.5, 14.5, 10.2, 9, 5.9, 5.7, 4.4, 3.6, 1.8},
	}
	// staysTheNight is the chance of that, by the hour of plugging in.
	staysTheNight = byHour{1, 1, 1, 1, 1, .12, .12, .12, .12, .12, .12, .12, .32, .32, .32, .45, .45, .6, .6, .76, .76, .92, .92, .92}
)

const (
	plugInsPerDay    = 0.445
	shortStayHours   = 2.6  // mean
	chargeKWh        = 15.0 // mean, before a short stay cuts it
	chargeSpread     = 0.75
	largestChargeKWh = 75.0
)

// Base load, from the BDEW H25 household profile. Each table averages about 1.
var (
	baseShape = bySeason{
		winter: byDay[byHour]{
			weekday: byHour{.72, .62, .59, .58, .61, .69, .89, .97, .91, .88, .89, .97, 1.02, 1.01, .98, 1.02, 1.16, 1.45, 1.61, 1.6, 1.46, 1.3, 1.15, .92},
			weekend: byHour{.7, .6, .55, .52, .51, .52, .6, .74, .93, 1.08, 1.19, 1.33, 1.32, 1.24, 1.2, 1.19, 1.25, 1.43, 1.49, 1.4, 1.25, 1.12, 1.01, .83},
		},
		summer: byDay[byHour]{
			weekday: byHour{.8, .69, .65, .63, .66, .72, .85, .93, .92, .93, .95, 1.04, 1.08, 1.04, 1.01, 1.02, 1.09, 1.23, 1.38, 1.43, 1.39, 1.33, 1.24, 1},
			weekend: byHour{.77, .67, .61, .58, .58, .58, .66, .81, 1, 1.13, 1.23, 1.34, 1.32, 1.22, 1.17, 1.14, 1.13, 1.2, 1.27, 1.26, 1.21, 1.16, 1.08, .9},
		},
	}
	baseLevel = byDay[byMonth]{
		weekday: byMonth{1.14, 1.09, .98, .94, .86, .83, .84, .83, .84, .93, 1.02, 1.12},
		weekend: byMonth{1.31, 1.29, 1.15, 1.1, 1, .95, .95, .94, .98, 1.08, 1.2, 1.27},
	}
)

// Heating, solar and laundry, from the sub-meters of a house in Konstanz.
var (
	heatPumpKWhPerDay = byMonth{17.3, 14.8, 11.2, 3.1, .5, 0, 0, 0, 0, 5.1, 13.8, 19.3}
	// solarHoursPerDay is a day's energy over the panels' highest output.
	solarHoursPerDay = byMonth{1.1, 1.8, 3.4, 4.5, 5, 5.3, 5.6, 5.4, 4.6, 2.6, 1.6, 1.3}

	dishwasher = appliance{
		name: "dishwasher", runsPerDay: 0.34,
		starts: byHour{0: 1, 7: 3, 7, 14, 14, 10, 6, 13, 19, 25, 8, 6, 2, 4, 2, 2, 4, 1},
		// Fill, heat the wash, wash, rinse, heat the last rinse, dry.
		profileKW: []float64{.15, 1.3, .1, .1, 1.15, .1},
		pauses:    map[int]int{3: 8},
	}
	washer = appliance{
		name: "washer", runsPerDay: 0.36,
		starts: byHour{7: 1, 11, 21, 24, 15, 10, 12, 9, 11, 7, 3, 5, 0, 2, 1},
		// Fill, heat, wash, rinse twice, spin.
		profileKW: []float64{.3, 1.9, .5, .15, .15, .35},
		pauses:    map[int]int{3: 2, 5: 4},
	}
)

const (
	heatPumpKW = 2.7
	// buildingLossKWPerK gives that house's heating in January, with freeHeatK from people, devices and sun.
	buildingLossKWPerK, freeHeatK = 0.137, 4
)

// outdoorCelsius is the DWD's mean for Germany, 1991 to 2020.
var outdoorCelsius = byMonth{.9, 1.5, 4.7, 9, 13.1, 16.4, 18.3, 17.9, 13.8, 9.4, 4.8, 1.8}

// heatPumpEfficiency is the fit by Staffell et al. (2012) for air-source heat pumps, which lift heat by 15 to 60 K.
func heatPumpEfficiency(liftK float64) float64 {
	liftK = min(max(liftK, 15), 60)
	return 6.81 - 0.121*liftK + 0.00063*liftK*liftK
}

// WaterKWhPerLitreK is the heat capacity of water.
const WaterKWhPerLitreK = 1.163e-3

// Spot prices in EUR/MWh: SMARD's means for Germany in 2024, November to
// February and May to August.
var spotShape = bySeason{
	winter: byDay[byHour]{
		weekday: byHour{69, 65, 62, 60, 61, 68, 84, 111, 122, 116, 107, 100, 95, 96, 101, 114, 130, 149, 141, 124, 102, 91, 87, 77},
		weekend: byHour{74, 68, 66, 63, 62, 63, 63, 68, 74, 75, 71, 69, 67, 65, 70, 78, 85, 94, 93, 86, 77, 72, 70, 62},
	},
	summer: byDay[byHour]{
		weekday: byHour{85, 78, 75, 74, 74, 83, 107, 117, 102, 79, 60, 47, 38, 32, 31, 39, 53, 74, 95, 131, 160, 131, 106, 90},
		weekend: byHour{82, 76, 71, 67, 67, 66, 63, 56, 42, 25, 11, 1, -7, -16, -19, -10, 5, 31, 70, 98, 112, 108, 98, 84},
	},
}

// Assumptions, where no measurements were at hand.
var (
	chargersKW    = []float64{3.6, 7.2, 7.2, 11}
	tankHeatersKW = []float64{2, 2, 3}
	// sensorNoise is a standard deviation, in degrees or per cent.
	sensorNoise  = map[StoreKind]float64{Tank: 1, Building: 0.1, Battery: 1}
	batteriesKWh = []float64{5, 7.5, 10, 10, 13.5}
	dryer        = appliance{name: "dryer", profileKW: []float64{1.6, 2, 1.9, 1.5, .9, .2}, pauses: map[int]int{2: 2, 4: 2}}
)

const (
	dryerChance       = 0.6 // after a wash
	dryerSkipCost     = 1.0 // the bother of a clothes line
	waterHeaterKW     = 2.0
	hotWaterKWhPerDay = 6.0
	// heatingBlock is how long a house's mass lets its heating be put off.
	heatingBlock = 6 * time.Hour

	// A tank's use and loss come to hotWaterKWhPerDay.
	tankLitres, tankLossKWPerK              = 200, 0.0016
	hotWaterLitresPerDay, tapHours          = 130, 0.5
	showerLitres, extraShowerChance         = 50, 0.25
	mainsCelsius, cellarCelsius, tapCelsius = 10, 18, 40

	// A building's time constant lies between these. Its heat pump is sized for designCelsius.
	shortestCoolingHours, longestCoolingHours = 25, 70
	designCelsius                             = -12

	// The shares of reports that a sensor misses, and of sensors that never report.
	lostReports, deadSensors = 0.1, 0.05
	// standbyShare of its mean base load is what a household says that it always uses.
	standbyShare = 0.5

	// The standard deviations of a day's temperature from the season's, and of its forecast.
	weatherSpreadK, forecastErrorK = 3, 1.5
)
