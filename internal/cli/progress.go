package cli

import (
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/schollz/progressbar/v3"

	"offpeak/internal/study/replay"
	"offpeak/simulator"
)

const simulatedTime = "Mon 2006-01-02 15:04"

// dayBar draws a replay's progress, from the first day that is done.
func dayBar(w io.Writer) replay.Progress {
	var bar *progressbar.ProgressBar
	return func(done, total int) {
		if bar == nil {
			bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription("days"),
				progressbar.OptionShowCount(), progressbar.OptionThrottle(time.Second), progressbar.OptionOnCompletion(func() { fmt.Fprintln(w) }))
		}
		_ = bar.Set(done) // a bar that cannot be drawn is no reason to stop
	}
}

// surroundings returns the log and the progress display of a command that brings its own daemon.
func (c Console) surroundings(verbose bool) simulator.Surroundings {
	switch {
	case verbose:
		return simulator.Surroundings{Log: c.logger(slog.LevelInfo), Progress: dailyLines(c.Err)}
	case c.interactive():
		return simulator.Surroundings{Log: c.logger(slog.LevelError), Progress: clockBar(c.Err)}
	}
	return simulator.Surroundings{Log: c.logger(slog.LevelError), Progress: dailyLines(c.Err)}
}

func dailyLines(w io.Writer) func(time.Time, float64) {
	return func(now time.Time, done float64) {
		if now.Hour() == 0 && now.Minute() == 0 {
			fmt.Fprintf(w, "%s %3.0f %%\n", now.Format(simulatedTime), 100*done)
		}
	}
}

func clockBar(w io.Writer) func(time.Time, float64) {
	const whole = 1000
	bar := progressbar.NewOptions(whole, progressbar.OptionSetWriter(w), progressbar.OptionClearOnFinish(), progressbar.OptionSetPredictTime(true))
	return func(now time.Time, done float64) {
		bar.Describe(now.Format(simulatedTime))
		_ = bar.Set(int(whole * done)) // a bar that cannot be drawn is no reason to stop
	}
}

// showSolveTime counts a solve's seconds on a terminal, until stop is called and clears the line.
func (c Console) showSolveTime() (stop func()) {
	if !c.interactive() {
		return func() {}
	}
	solved, cleared := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(cleared)
		defer fmt.Fprint(c.Err, "\r\x1b[K")
		began, seconds := time.Now(), time.Tick(time.Second)
		for {
			select {
			case <-solved:
				return
			case <-seconds:
				fmt.Fprintf(c.Err, "\rsolving for %.0f s; Ctrl-C prints the best plan so far", time.Since(began).Seconds())
			}
		}
	}()
	return func() {
		close(solved)
		<-cleared
	}
}
