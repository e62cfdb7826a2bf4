package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"offpeak/internal/admin"
	"offpeak/internal/control"
)

// MeterChoice is the meters that a command works on: those with IDs, or those listed in File.
type MeterChoice struct {
	Site SiteChoice
	IDs  []string
	File string
}

// ask runs work on the chosen meters, with a client of their daemon or its database.
func (c *MeterChoice) ask(need admin.Access, work func(*control.Client, []admin.Login) error) error {
	logins, err := c.logins()
	if err != nil {
		return err
	}
	return c.Site.Config.ask(need, func(client *control.Client) error { return work(client, logins) })
}

func (c *MeterChoice) logins() ([]admin.Login, error) {
	if (c.File == "") == (len(c.IDs) == 0) {
		return nil, errors.New("name either each METER or a --file that lists them")
	}
	if _, err := c.Site.Config.load(); err != nil {
		return nil, err
	}
	if c.File != "" {
		return admin.ReadLogins(c.File, c.siteOf)
	}
	return admin.NameLogins(c.IDs, c.siteOf)
}

// siteOf returns the site of a meter for which the given site, or none, was named.
func (c *MeterChoice) siteOf(named string) (string, error) {
	if named != "" && c.Site.ID != "" && named != c.Site.ID {
		return "", fmt.Errorf("site %q contradicts --site %s", named, c.Site.ID)
	}
	site, err := c.Site.Config.site(cmp.Or(named, c.Site.ID))
	return site.ID, err
}

// MeterList is `offpeak meter list`.
type MeterList struct {
	Config ConfigFile
	// Site, unless empty, is the only one to list.
	Site   string
	Filter admin.MeterFilter
	// Silent chooses the meters that are silent or were never heard.
	Silent bool
	Format Format
}

// Run lists the meters.
func (m *MeterList) Run(ctx context.Context, console Console) error {
	if m.Silent {
		m.Filter.States = admin.Unheard
	}
	if err := m.Filter.Validate(); err != nil {
		return fmt.Errorf("--%w", err)
	}
	return m.Config.ask(admin.Read, func(client *control.Client) error {
		sites, err := m.Config.sites(m.Site)
		if err != nil {
			return err
		}
		var all []admin.MeterStatus
		rows := newListing("site", "meter", "login", "added", "last_seen", "last_reading", "state", "connected", "last_heard", "label")
		for _, site := range sites {
			list, err := admin.ListMeters.Call(ctx, client, admin.MeterQuery{Site: site.ID, Filter: m.Filter, SilentAfter: m.Config.loaded.Alerts.Silence()})
			if err != nil {
				return err
			}
			all = append(all, list...)
			zone := site.Location()
			for _, meter := range list {
				rows.add(meter.Site, meter.ID, meter.Login, timeCell(meter.Added, zone), timeCell(meter.LastSeen, zone), timeCell(meter.LastReading, zone),
					string(meter.State), string(meter.Connected), timeCell(meter.LastHeard, zone), meter.Label)
			}
		}
		ifEmpty := "No meter matches."
		if m.Filter == (admin.MeterFilter{}) {
			ifEmpty = "There are no meters yet; add some with `offpeak meter add`."
		}
		return printListing(console, m.Format, all, rows, ifEmpty)
	})
}

// MeterRevoke is `offpeak meter revoke`.
type MeterRevoke struct {
	Meters MeterChoice
	// Charger ends only the logins of the households' chargers.
	Charger bool
	// Personal ends only the households' personal logins.
	Personal bool
}

// Run ends the meters' logins.
func (m *MeterRevoke) Run(ctx context.Context, console Console) error {
	return m.Meters.ask(admin.Write, func(client *control.Client, logins []admin.Login) error {
		var list []admin.Meter
		for _, login := range logins {
			list = append(list, login.Meter)
		}
		revoke, done := admin.RevokeMeters, "Revoked"
		if m.Charger {
			revoke, done = admin.RevokeChargers, "Revoked the charger login of"
		}
		if m.Personal {
			revoke, done = admin.RevokePersonal, "Revoked the personal login of"
		}
		if _, err := revoke.Call(ctx, client, list); err != nil {
			return err
		}
		for _, meter := range list {
			fmt.Fprintln(console.Out, done, meter)
		}
		return nil
	})
}

// MeterExport is `offpeak meter export`.
type MeterExport struct {
	Site SiteChoice
	ID   string
}

// Run prints all that is stored about the meter.
func (m *MeterExport) Run(ctx context.Context, console Console) error {
	choice := MeterChoice{Site: m.Site, IDs: []string{m.ID}}
	return choice.ask(admin.Read, func(client *control.Client, logins []admin.Login) error {
		data, err := admin.ExportMeter.Call(ctx, client, logins[0].Meter)
		if err != nil {
			return err
		}
		return writeJSON(console.Out, data)
	})
}

// MeterErase is `offpeak meter erase`.
type MeterErase struct {
	Site      SiteChoice
	ID        string
	Confirmed bool
}

// Run revokes the meter, and deletes its data.
func (m *MeterErase) Run(ctx context.Context, console Console) error {
	choice := MeterChoice{Site: m.Site, IDs: []string{m.ID}}
	return choice.ask(admin.Running, func(client *control.Client, logins []admin.Login) error {
		meter := logins[0].Meter
		if !m.Confirmed {
			return fmt.Errorf("erasing %s cannot be undone; add --yes to go ahead", meter)
		}
		if _, err := admin.EraseMeter.Call(ctx, client, meter); err != nil {
			return err
		}
		fmt.Fprintf(console.Out, "Erased %s. Earlier backups still hold its data.\n", meter)
		for _, site := range choice.Site.Config.loaded.Sites {
			if site.ID == meter.Site && site.ChargingLog != nil {
				fmt.Fprintf(console.Out, "If %s has rows of this meter, delete them too, or the next plan learns from them again.\n", site.ChargingLog.Path)
			}
		}
		return nil
	})
}
