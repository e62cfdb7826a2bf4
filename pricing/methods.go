package pricing

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/pricing/internal/papers"
)

// A run offers plans to the job until its work is done or ctx ends. An error that it returns
// after ctx has ended is ignored.
type run func(ctx context.Context, j *job) error

// method is what a name in Options.Method stands for.
type method struct {
	// prices runs where the provider sets prices, under any terms of a market. incentives runs
	// where the tariff is fixed. A method that lacks one refuses such problems.
	prices, incentives run
	// general says that it works from the devices' programs, and so takes any kind. The papers'
	// methods are defined for the shiftable kinds.
	general bool
}

var methods = map[string]method{
	"base":              {prices: keepBase, incentives: keepBase, general: true},
	"auto":              {prices: auto, incentives: clusteredThenCentralized, general: true},
	"exact":             {prices: exact, incentives: centralized, general: true},
	"mip":               {prices: withClosingMIP(keepBase)},
	"ph":                {prices: withClosingMIP(heuristic(papers.PH))},
	"psh":               {prices: withClosingMIP(heuristic(papers.PSH))},
	"load-shifting":     {prices: heuristic(papers.LoadShifting)},
	"divide-and-stitch": {prices: heuristic(papers.DivideAndStitch)},
	"peak-cuts":         {prices: heuristic(papers.PeakCuts)},
	"ga":                {prices: genetic},
	"centralized":       {incentives: centralized, general: true},
	"clustered":         {incentives: clustered, general: true},
	"dh":                {incentives: decentralized, general: true},
}

// keepBase does nothing, since every job starts from the base case.
func keepBase(context.Context, *job) error { return nil }

// Methods returns the names that Options.Method takes.
func Methods() []string { return slices.Sorted(maps.Keys(methods)) }

// CheckMethod returns an error if a method does not support the terms or the kinds of device
// that a problem uses. A name that is not among Methods is left for Solve to refuse.
func CheckMethod(name string, p *grid.Problem) error {
	m, known := methods[name]
	if !known {
		return nil
	}
	reason := m.refusal(p)
	if reason == "" {
		return nil
	}
	others := slices.DeleteFunc(Methods(), func(other string) bool { return methods[other].refusal(p) != "" })
	if len(others) == 0 {
		return fmt.Errorf("method %s: %s", name, reason)
	}
	return fmt.Errorf("method %s: %s; use one of %s", name, reason, strings.Join(others, ", "))
}

// refusal says why the method cannot take a problem. It is empty if it can.
func (m method) refusal(p *grid.Problem) string {
	switch {
	case p.Incentives != nil && m.incentives == nil:
		return "does not support incentives, since it searches prices and their tariff is fixed"
	case p.Incentives == nil && m.prices == nil:
		return "needs incentives, since it sets no prices"
	}
	for _, h := range p.Households {
		for _, d := range h.Devices {
			if device.General(&d) && (!m.general || device.CheckKind(&d) != nil) {
				return fmt.Sprintf("does not support devices of kind %q", d.Kind)
			}
		}
	}
	return ""
}

func (m method) runFor(p *grid.Problem) run {
	if p.Incentives != nil {
		return m.incentives
	}
	return m.prices
}
