package main

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"offpeak/internal/cycle"
	"offpeak/simulator"
	"offpeak/web"
)

func init() { root.AddCommand(demoCommand()) }

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a generated neighbourhood for some days on a fast clock, and print before and after",
		Long: "Run simulated meters against a daemon of their own, through broker, cron, solver and store.\n" +
			"It uses free ports on loopback and a temporary folder, and leaves nothing behind.",
		Example: "  offpeak demo\n  offpeak demo --watch\n  offpeak demo --homes 500 --date 2026-01-12 --days 7",
		Args:    cobra.NoArgs,
	}
	var demo simulator.Demo
	watch := simulator.Watch{Handler: web.New}
	flags, homes := cmd.Flags(), neighbourhoodFlags(cmd)
	date := flags.String("date", "2026-03-16", "first day")
	flags.IntVar(&demo.Days, "days", 3, "how many days; with --watch, how many are played at full speed")
	flags.Float64Var(&demo.Effort, "effort", 0.15, "work spent on each plan; a daemon's default is 1")
	watching := flags.Bool("watch", false, "keep running behind the dashboard, until Ctrl-C")
	flags.StringVar(&watch.Listen, "listen", "127.0.0.1:0", "with --watch, the dashboard's address; port 0 takes a free one")
	flags.DurationVar(&watch.Pace, "pace", time.Second, "with --watch, how long a quarter of an hour takes")
	surroundings := fastClockFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if demo.Neighbourhood, err = homes(); err != nil {
			return err
		}
		if demo.First, err = cycle.ParseDate(*date); err != nil {
			return fmt.Errorf("--date: %w", err)
		}
		demo.Surroundings = surroundings()
		if !*watching {
			fmt.Fprintf(cmd.ErrOrStderr(), "Running %d homes from %s, with a plan at 22:00 each night\n", demo.Neighbourhood.Homes, demo.First)
			return demo.Run(cmd.Context(), cmd.OutOrStdout())
		}
		watch.Ready = func(url string) { fmt.Fprintf(cmd.OutOrStdout(), "The dashboard is at %s (Ctrl-C stops it)\n", url) }
		return demo.Watch(cmd.Context(), watch, cmd.OutOrStdout())
	}
	return cmd
}

// fastClockFlags adds what the commands that bring their own daemon share.
func fastClockFlags(cmd *cobra.Command) func() simulator.Surroundings {
	verbose := cmd.Flags().Bool("verbose", false, "show the daemon's log, and not only its errors")
	return func() simulator.Surroundings {
		level, stderr := slog.LevelError, cmd.ErrOrStderr()
		if *verbose {
			level = slog.LevelInfo
		}
		around := simulator.Surroundings{Log: slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: level})), Progress: dailyLines(stderr)}
		if !*verbose && term.IsTerminal(int(os.Stderr.Fd())) {
			around.Progress = clockBar(stderr)
		}
		return around
	}
}

const simulatedTime = "Mon 2006-01-02 15:04"

func dailyLines(w io.Writer) func(time.Time, float64) {
	return func(now time.Time, done float64) {
		if now.Hour() == 0 {
			fmt.Fprintf(w, "%s %3.0f %%\n", now.Format(simulatedTime), 100*done)
		}
	}
}

func clockBar(w io.Writer) func(time.Time, float64) {
	const whole = 1000
	bar := progressbar.NewOptions(whole, progressbar.OptionSetWriter(w), progressbar.OptionClearOnFinish(), progressbar.OptionSetPredictTime(true))
	return func(now time.Time, done float64) {
		bar.Describe(now.Format(simulatedTime))
		_ = bar.Set(int(whole * done)) // a run does not fail for its progress bar
	}
}
