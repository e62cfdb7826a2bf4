package grid

// Run is how one device runs: PowerKW has a value for each slot from Start.
type Run struct {
	ID      string    `json:"id"`
	Start   int       `json:"start"`
	PowerKW []float64 `json:"power_kw"`
	// CompetitorKW is the part of PowerKW that is bought from the competitor, if any is.
	CompetitorKW []float64 `json:"competitor_kw,omitempty"`
	// Incentive is what the provider pays the household for this run, in a market with Incentives.
	Incentive float64 `json:"incentive,omitempty"`
	// Limited says that MinKW or MaxStarts made this run dearer than the cheapest without
	// them. Where devices share a contracted power or a discomfort limit, it is the
	// household's runs together that are dearer.
	Limited bool `json:"limited,omitempty"`
}

// Run returns the run of a preemptive device that draws windowKW from d.From on, less
// the idle slots at either end. The run shares windowKW.
func (d *Device) Run(windowKW []float64) Run {
	first, end := 0, len(windowKW)
	for end > 1 && windowKW[end-1] == 0 {
		end--
	}
	for first < end-1 && windowKW[first] == 0 {
		first++
	}
	return Run{ID: d.ID, Start: d.From + first, PowerKW: windowKW[first:end]}
}

// Schedule is the runs of one household's devices.
type Schedule struct {
	ID      string `json:"id"`
	Devices []Run  `json:"devices"`
}

// Plan answers a Problem. Households and their devices are in the problem's order.
type Plan struct {
	Method     string    `json:"method,omitempty"`
	Prices     []float64 `json:"prices"`
	NetRevenue float64   `json:"net_revenue"`
	PeakKW     float64   `json:"peak_kw"`
	// Bound is a proven upper limit on the net revenue of any plan.
	Bound float64 `json:"bound"`
	// Gap is Bound less NetRevenue, as a fraction of the larger magnitude.
	Gap float64 `json:"gap"`
	// UnguidedPeakKW is the peak if every meter took its earliest cheapest option.
	UnguidedPeakKW float64 `json:"unguided_peak_kw"`
	// CutOff says that the method was stopped early, so a repeat may differ.
	CutOff     bool       `json:"cut_off"`
	Households []Schedule `json:"households"`
	// Expected is set if the problem has expected days. The other figures are then those of
	// the known devices alone, and Bound holds for these prices only.
	Expected *Outlook `json:"expected,omitempty"`
}
