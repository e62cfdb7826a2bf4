// Package cli is what the commands of offpeak decide and print.
//
// Each command is a struct whose fields are its flags and arguments, with a Run method.
// cmd/offpeak binds the fields to the command line. Errors name the flag that is at fault.
package cli

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"

	"golang.org/x/term"

	"offpeak/importer"
)

// Command is a command whose flags and arguments are set.
type Command interface {
	Run(context.Context, Console) error
}

// Console is a command's standard streams. Results go to Out; progress and remarks go to Err.
type Console struct {
	In       io.Reader
	Out, Err io.Writer
}

// interactive reports whether Err is a terminal, on which a line can be redrawn.
func (c Console) interactive() bool {
	file, ok := c.Err.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func (c Console) logger(level slog.Level) *slog.Logger {
	return slog.New(slog.NewTextHandler(c.Err, &slog.HandlerOptions{Level: level}))
}

// printReport says how a file was understood.
func (c Console) printReport(report importer.Report) { fmt.Fprintln(c.Err, report) }

// interruptible returns the result of work, or gives up on it when ctx ends. It is for
// reading, which cannot be cancelled and from a terminal or a pipe may never finish.
func interruptible[T any](ctx context.Context, work func() (T, error)) (T, error) {
	var result, none T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}
