package effect

import (
	"fmt"
	"io"
	"text/tabwriter"
)

// Print writes the report for people.
func (r Report) Print(w io.Writer) error {
	fmt.Fprintf(w, "%s\n\n", r.Summary())
	fmt.Fprintf(w, "Days       %d from %s to %s", r.Days, r.From, r.To)
	if r.DaysLeftOut > 0 {
		fmt.Fprintf(w, "; %d left out, with another control group or none", r.DaysLeftOut)
	}
	fmt.Fprintf(w, "\nControl    %d homes with %d whole days read, drawn with share %g and seed %d\n", r.Control.Homes, r.Control.WholeDays, r.ControlGroup.Share, r.ControlGroup.Seed)
	fmt.Fprintf(w, "Managed    %d homes with %d whole days read\n\n", r.Managed.Homes, r.Managed.WholeDays)

	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	row := func(name string, c Comparison) {
		decimals, interval := c.Decimals(), "-"
		if c.Interval != nil {
			interval = fmt.Sprintf("%+.*f to %+.*f", decimals, c.Interval.Low, decimals, c.Interval.High)
		}
		fmt.Fprintf(table, "%-29s\t%.*f\t%.*f\t%+.*f\t%s\t  %s\n", name+", "+c.Unit, decimals, c.Control, decimals, c.Managed, decimals, c.Difference, interval, c.Finding())
	}
	fmt.Fprintln(table, "\tcontrol\tmanaged\tdifference\t95 % interval\t")
	for _, c := range r.Measures {
		row(c.Name, c)
	}
	for _, hour := range r.Hours {
		row(hour.Name, hour.Comparison)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	if r.PeakHomes > 0 {
		fmt.Fprintf(w, "\nThe daily peak per home is that of %d homes together in either group.", r.PeakHomes)
	}
	_, err := fmt.Fprintln(w, "\nEach interval stands alone, so about one in twenty misses by chance.")
	return err
}
