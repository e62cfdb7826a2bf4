// Package benchmark runs methods side by side, each as a process of its own, so that
// time and memory include starting, reading and writing.
package benchmark

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"offpeak/grid"
	"offpeak/internal/files/textfile"
	"offpeak/scheduler"
)

// Result is one contender on one problem.
type Result struct {
	Problem   string `json:"problem"`
	Contender string `json:"contender"`
	// Error is why there are no figures, if there are none.
	Error      string  `json:"error,omitempty"`
	NetRevenue float64 `json:"net_revenue"`
	// Shortfall is in percent of the best known net revenue, and negative where that is beaten.
	Shortfall      *float64 `json:"shortfall_percent,omitempty"`
	Gap            float64  `json:"gap_percent"`
	Gain           float64  `json:"gain"`
	MostGain       float64  `json:"most_gain"`
	GainPerKWh     float64  `json:"gain_per_kwh"`
	PeakKW         float64  `json:"peak_kw"`
	UnguidedPeakKW float64  `json:"unguided_peak_kw"`
	Seconds        float64  `json:"seconds"`
	MemoryMiB      float64  `json:"memory_mib"`
	CutOff         bool     `json:"cut_off"`
}

// Run has the offpeak program solve a problem, and verifies its plan.
func Run(ctx context.Context, program string, p Problem, c Contender) Result {
	r := Result{Problem: p.Name, Contender: c.Name}
	var output, messages bytes.Buffer
	cmd := exec.CommandContext(ctx, program, append([]string{"solve", p.Path, "--json"}, c.Flags...)...)
	cmd.Stdout, cmd.Stderr = &output, &messages
	began := time.Now()
	if err := cmd.Run(); err != nil {
		r.Error = fmt.Sprintf("%v: %s", err, strings.TrimSpace(messages.String()))
		return r
	}
	r.Seconds, r.MemoryMiB = time.Since(began).Seconds(), memoryMiB(cmd.ProcessState)
	if err := r.judge(p, output.Bytes()); err != nil {
		r.Error = err.Error()
	}
	return r
}

func (r *Result) judge(p Problem, solution []byte) error {
	text, err := textfile.Read(p.Path)
	if err != nil {
		return err
	}
	problem, err := grid.ParseProblem(text)
	if err != nil {
		return err
	}
	var plan grid.Plan
	if err := json.Unmarshal(solution, &plan); err != nil {
		return err
	}
	if err := scheduler.Verify(problem, &plan); err != nil {
		return err
	}
	base := scheduler.Measure(problem, scheduler.Base(problem))
	r.NetRevenue, r.Gap, r.Gain = plan.NetRevenue, 100*plan.Gap, plan.NetRevenue-base.NetRevenue
	r.MostGain = plan.Bound - base.NetRevenue
	r.PeakKW, r.UnguidedPeakKW, r.CutOff = plan.PeakKW, plan.UnguidedPeakKW, plan.CutOff
	if base.EnergyKWh > 0 {
		r.GainPerKWh = r.Gain / base.EnergyKWh
	}
	if p.BestKnown > 0 {
		r.Shortfall = new(100 * (p.BestKnown - plan.NetRevenue) / p.BestKnown)
	}
	return nil
}

// memoryMiB is the most that the process had resident, as Linux counts it.
func memoryMiB(state *os.ProcessState) float64 {
	if usage, ok := state.SysUsage().(*syscall.Rusage); ok {
		return float64(usage.Maxrss) / 1024
	}
	return 0
}
