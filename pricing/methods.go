package pricing

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"offpeak/grid"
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
	// kinds are the kinds of device that it can take.
	kinds []grid.Kind
}

// shiftable are the kinds of device that take a fixed amount of energy within a window.
var shiftable = []grid.Kind{grid.Preemptive, grid.NonPreemptive}

var methods = map[string]method{
	"base":              {prices: keepBase, incentives: keepBase, kinds: shiftable},
	"auto":              {prices: auto, incentives: clusteredThenCentralized, kinds: shiftable},
	"exact":             {prices: exact, incentives: centralized, kinds: shiftable},
	"ph":                {prices: withClosingMIP(heuristic(papers.PH)), kinds: shiftable},
	"psh":               {prices: withClosingMIP(heuristic(papers.PSH)), kinds: shiftable},
	"load-shifting":     {prices: heuristic(papers.LoadShifting), kinds: shiftable},
	"divide-and-stitch": {prices: heuristic(papers.DivideAndStitch), kinds: shiftable},
	"peak-cuts":         {prices: heuristic(papers.PeakCuts), kinds: shiftable},
	"ga":                {prices: genetic, kinds: shiftable},
	"centralized":       {incentives: centralized, kinds: shiftable},
	"clustered":         {incentives: clustered, kinds: shiftable},
	"dh":                {incentives: decentralized, kinds: shiftable},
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
			if !slices.Contains(m.kinds, d.Kind) {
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
