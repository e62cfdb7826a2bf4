package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"offpeak/internal/admin"
	"offpeak/internal/control"
)

func init() {
	cmd := &cobra.Command{Use: "meter", Short: "Add, list, revoke, export and erase meters"}
	cmd.AddCommand(meterAddCommand(), meterListCommand(), meterRevokeCommand(), meterExportCommand(), meterEraseCommand())
	root.AddCommand(group(cmd))
}

// meterChoice is the meters named by arguments or in a file.
type meterChoice struct {
	file *configFile
	site *string
	list string
}

func meterChoiceFlags(cmd *cobra.Command) *meterChoice {
	c := &meterChoice{file: configFlag(cmd), site: siteFlag(cmd)}
	cmd.Flags().StringVar(&c.list, "file", "", "CSV or xlsx `file` with a column meter, and optionally site and secret")
	return c
}

func (c *meterChoice) logins(ids []string) ([]admin.Login, error) {
	if (c.list == "") == (len(ids) == 0) {
		return nil, errors.New("name either meters or a --file that lists them")
	}
	if _, err := c.file.load(); err != nil {
		return nil, err
	}
	siteOf := func(named string) (string, error) {
		if named == "" {
			named = *c.site
		} else if *c.site != "" && *c.site != named {
			return "", fmt.Errorf("site %q contradicts --site %s", named, *c.site)
		}
		site, err := c.file.site(named)
		return site.ID, err
	}
	if c.list != "" {
		return admin.ReadLogins(c.list, siteOf)
	}
	return admin.NameLogins(ids, siteOf)
}

func meterAddCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add [METER...]",
		Short: "Give meters a login, and print it as CSV",
		Long: "Give meters a login, and print it as CSV. The username is the MQTT client id too.\n" +
			"Only a hash of each secret is stored, so this is the one time that it is shown.",
	}
	choice := meterChoiceFlags(cmd)
	replace := cmd.Flags().Bool("replace", false, "give a new secret to a meter that has one, and keep its requests")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		logins, err := choice.logins(args)
		if err != nil {
			return err
		}
		return choice.file.ask(admin.Write, func(client *control.Client) error {
			added, err := admin.AddMeters.Call(cmd.Context(), client, admin.Enrolment{Logins: logins, Replace: *replace})
			if err != nil {
				return err
			}
			if err := admin.WriteLogins(cmd.OutOrStdout(), added.Logins); err != nil {
				return fmt.Errorf("the secrets were stored but not shown, so run this again with --replace: %w", err)
			}
			if added.Problem != "" {
				return errors.New(added.Problem)
			}
			return nil
		})
	}
	return cmd
}

func meterListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List meters, and when each was last heard from", Args: cobra.NoArgs}
	file, form := configFlag(cmd), listingFlags(cmd)
	id := cmd.Flags().String("site", "", "only the site with this `id`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return file.ask(admin.Read, func(client *control.Client) error {
			sites, err := file.sites(*id)
			if err != nil {
				return err
			}
			var all []admin.MeterStatus
			rows := newListing("site", "meter", "login", "added", "last_seen", "last_reading")
			for _, site := range sites {
				list, err := admin.ListMeters.Call(cmd.Context(), client, site.ID)
				if err != nil {
					return err
				}
				all = append(all, list...)
				for _, m := range list {
					zone := site.Location()
					rows.add(m.Site, m.ID, m.Login, timeCell(m.Added, zone), timeCell(m.LastSeen, zone), timeCell(m.LastReading, zone))
				}
			}
			return printListing(cmd, form, all, rows, "There are no meters yet; add some with `offpeak meter add`.")
		})
	}
	return cmd
}

func meterRevokeCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "revoke [METER...]", Short: "End meters' logins and connections, and cancel their requests"}
	choice := meterChoiceFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		logins, err := choice.logins(args)
		if err != nil {
			return err
		}
		var list []admin.Meter
		for _, login := range logins {
			list = append(list, login.Meter)
		}
		return choice.file.ask(admin.Write, func(client *control.Client) error {
			if _, err := admin.RevokeMeters.Call(cmd.Context(), client, list); err != nil {
				return err
			}
			for _, meter := range list {
				fmt.Fprintln(cmd.OutOrStdout(), "Revoked", meter)
			}
			return nil
		})
	}
	return cmd
}

// oneMeterCommand makes cmd take a meter, and run work on it.
func oneMeterCommand(cmd *cobra.Command, need admin.Access, work func(*control.Client, admin.Meter) error) *cobra.Command {
	choice := &meterChoice{file: configFlag(cmd), site: siteFlag(cmd)}
	cmd.Args = cobra.ExactArgs(1)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		logins, err := choice.logins(args)
		if err != nil {
			return err
		}
		return choice.file.ask(need, func(client *control.Client) error { return work(client, logins[0].Meter) })
	}
	return cmd
}

func meterExportCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "export METER", Short: "Print all that is stored about a meter, as JSON"}
	return oneMeterCommand(cmd, admin.Read, func(client *control.Client, meter admin.Meter) error {
		data, err := admin.ExportMeter.Call(cmd.Context(), client, meter)
		if err != nil {
			return err
		}
		return printIndented(cmd, data)
	})
}

func meterEraseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "erase METER --yes",
		Short: "Revoke a meter, and delete all that is stored about it",
		Long:  "Revoke a meter, and delete all that is stored about it.\nThe daemon must be running, since the broker holds the meter's schedule.",
	}
	sure := cmd.Flags().Bool("yes", false, "confirm that the data is to go for good")
	return oneMeterCommand(cmd, admin.Running, func(client *control.Client, meter admin.Meter) error {
		if !*sure {
			return fmt.Errorf("erasing %s cannot be undone; add --yes to go ahead", meter)
		}
		if _, err := admin.EraseMeter.Call(cmd.Context(), client, meter); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Erased %s. Earlier backups still hold its data.\n", meter)
		return nil
	})
}
