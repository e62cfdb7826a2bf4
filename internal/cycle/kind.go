package cycle

import "offpeak/grid"

// A rule that holds for one kind of device asks these. Where every kind needs an answer, a switch
// names them all.

func (r Request) preemptive() bool { return r.Kind == grid.Preemptive }

func (r Request) nonPreemptive() bool { return r.Kind == grid.NonPreemptive }

func (s Schedule) preemptive() bool { return s.Kind == grid.Preemptive }

func (s Schedule) nonPreemptive() bool { return s.Kind == grid.NonPreemptive }

func isCycle(d *grid.Device) bool { return d.Kind == grid.NonPreemptive }

// kinds words those that a request may have.
const kinds = `"preemptive" or "nonpreemptive"`

func refuseKind(kind grid.Kind) error {
	return refuse("kind", "must be "+kinds+", got %s", quote(string(kind)))
}
