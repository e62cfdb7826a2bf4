// Offpeak sets day-ahead prices so that homes flatten the load by following their own interest.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	_ "time/tzdata" // a site's time zone must not depend on the host's files

	"github.com/spf13/cobra"

	"offpeak/internal/cli"
	"offpeak/internal/safetext"
)

// version is set by the linker in a release.
var version = "development"

var root = &cobra.Command{
	Use:           "offpeak",
	Short:         "Day-ahead prices that flatten a neighbourhood's load",
	Version:       version,
	SilenceUsage:  true,
	SilenceErrors: true,
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once
	explainArguments(root)
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "offpeak:", safetext.Lines(err.Error()))
		os.Exit(cli.ExitStatus(err))
	}
}
