package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"offpeak/internal/admin"
	"offpeak/internal/control"
)

// MeterAdd is `offpeak meter add`.
type MeterAdd struct {
	Meters  MeterChoice
	Label   string
	Replace bool
	// Charger makes the logins of the households' chargers instead.
	Charger bool
	// Output, unless empty, is a new file that gets the logins.
	Output string
}

// Run gives the meters logins, and prints those or writes them to a file.
func (m *MeterAdd) Run(ctx context.Context, console Console) error {
	return m.Meters.ask(admin.Write, func(client *control.Client, logins []admin.Login) (err error) {
		if m.Label != "" {
			if len(logins) > 1 {
				return errors.New("--label is for one meter; give several in a --file with a column label")
			}
			logins[0].Label = m.Label
			if logins, err = admin.CheckLogins(logins, m.Meters.siteOf); err != nil {
				return err
			}
		}
		enrolment := admin.Enrolment{Logins: logins, Replace: m.Replace, Chargers: m.Charger}
		if m.Output == "" {
			_, err := enrol(ctx, client, enrolment, console.Out)
			return err
		}
		return m.enrolInto(ctx, client, enrolment, console)
	})
}

// enrolInto makes the file first, so that no secret is stored that cannot be written. It overwrites
// none, since that may hold the only copy of other secrets.
func (m *MeterAdd) enrolInto(ctx context.Context, client *control.Client, e admin.Enrolment, console Console) error {
	file, err := os.OpenFile(m.Output, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("--output: %s exists already; no meter was added", m.Output)
	} else if err != nil {
		return fmt.Errorf("--output: %w; no meter was added", err)
	}
	defer file.Close()
	added, err := enrol(ctx, client, e, file)
	if added == 0 {
		return errors.Join(err, os.Remove(m.Output))
	}
	if err := errors.Join(err, file.Sync()); err != nil {
		return err
	}
	noun := "logins"
	if added == 1 {
		noun = "login"
	}
	fmt.Fprintf(console.Out, "Wrote %d %s to %s, which only you can read.\n", added, noun, m.Output)
	return nil
}

// enrol writes the new logins to out, and says how many were stored.
func enrol(ctx context.Context, client *control.Client, e admin.Enrolment, out io.Writer) (int, error) {
	added, err := admin.AddMeters.Call(ctx, client, e)
	if err != nil {
		return 0, err
	}
	if err = admin.WriteLogins(out, added.Logins); err != nil {
		err = fmt.Errorf("the secrets were stored but not shown, so run this again with --replace: %w", err)
	} else if added.Problem != "" {
		err = errors.New(added.Problem)
	}
	return len(added.Logins), err
}

// MeterLabel is `offpeak meter label`.
type MeterLabel struct {
	Meters    MeterChoice
	ID, Label string
	Remove    bool
}

// Run changes one meter's label, or those that a file gives.
func (m *MeterLabel) Run(ctx context.Context, console Console) error {
	if m.ID != "" {
		m.Meters.IDs = []string{m.ID}
		if m.Remove == (m.Label != "") {
			return errors.New("give either a LABEL or --remove")
		}
	}
	return m.Meters.ask(admin.Write, func(client *control.Client, logins []admin.Login) error {
		if m.ID != "" {
			logins[0].Label = m.Label
		} else {
			logins = slices.DeleteFunc(logins, func(l admin.Login) bool { return l.Label == "" })
		}
		if len(logins) == 0 {
			return fmt.Errorf("%s gives no label; it needs a column of that name", m.Meters.File)
		}
		if _, err := admin.LabelMeters.Call(ctx, client, logins); err != nil {
			return err
		}
		done := "Labelled"
		if m.Remove {
			done = "Removed the label of"
		}
		for _, login := range logins {
			fmt.Fprintln(console.Out, done, login.Meter)
		}
		return nil
	})
}
