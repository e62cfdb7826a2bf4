package cycle

import (
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// A rule that holds for one kind of device asks these. Where every kind needs an answer, a switch
// names them all.

func (r Request) preemptive() bool { return r.Kind == grid.Preemptive }

// cycle says that it runs a fixed profile, with or without pauses.
func (r Request) cycle() bool { return r.Kind == grid.NonPreemptive || r.phased() }

func (r Request) phased() bool { return r.Kind == grid.Phased }

// IsStore reports whether the request is of kind storage.
func (r Request) IsStore() bool { return r.Kind == grid.Storage }

func (s Schedule) preemptive() bool { return s.Kind == grid.Preemptive }

func (s Schedule) cycle() bool { return s.Kind == grid.NonPreemptive || s.phased() }

func (s Schedule) phased() bool { return s.Kind == grid.Phased }

// IsStore reports whether the schedule is of kind storage.
func (s Schedule) IsStore() bool { return s.Kind == grid.Storage }

func isCycle(d *grid.Device) bool { return d.Kind == grid.NonPreemptive }

// kinds words those that a request may have.
const kinds = `"preemptive", "nonpreemptive", "phased" or "storage"`

func refuseKind(kind grid.Kind) error {
	return refuse("kind", "must be "+kinds+", got %s", quote(string(kind)))
}

// checkKind returns an error if the site's market or method is not defined for a kind of device.
func (s Site) checkKind(kind grid.Kind) error {
	d := grid.Device{Kind: kind}
	switch {
	case !device.General(&d):
		return nil
	case s.Margin > 0 || len(s.CompetitorPrice) > 0:
		return refuse("kind", "%s is not taken at a site with a margin or a competitor_price", quote(string(kind)))
	case !slices.Contains(generalMethods, s.Method):
		return refuse("kind", "%s is not taken by this site's method, %s", quote(string(kind)), s.Method)
	}
	return nil
}

// generalMethods are those of package pricing that take every kind.
var generalMethods = []string{"", "auto", "base", "centralized", "clustered", "dh", "exact"}
