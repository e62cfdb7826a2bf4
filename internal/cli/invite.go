package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"

	"offpeak/daemon"
	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/login"
	"offpeak/internal/qrcode"
)

// MeterInvite is `offpeak meter invite`.
type MeterInvite struct {
	Meters MeterChoice
	// URL, unless empty, replaces the configuration's address of the pages.
	URL  string
	Days int
	// QRDir, unless empty, gets an image of each link.
	QRDir  string
	Format Format
}

// Run makes an invitation for each household, and prints the links.
func (m *MeterInvite) Run(ctx context.Context, console Console) error {
	const mostDays = 365
	if m.Days < 1 || m.Days > mostDays {
		return fmt.Errorf("--days must be from 1 to %d, got %d", mostDays, m.Days)
	}
	return m.Meters.ask(admin.Write, func(client *control.Client, logins []admin.Login) (err error) {
		config := &m.Meters.Site.Config
		invitees := admin.Invitees{Days: m.Days}
		if invitees.BaseURL, err = m.baseURL(config.loaded.HTTP); err != nil {
			return err
		}
		for _, l := range logins {
			invitees.Meters = append(invitees.Meters, l.Meter)
		}
		invitations, err := admin.Invite.Call(ctx, client, invitees)
		if err != nil {
			return err
		}
		rows := newListing("site", "meter", "link", "expires")
		for _, i := range invitations {
			site, err := config.site(i.Site)
			if err != nil {
				return err
			}
			rows.add(i.Site, i.Meter, i.Link, timeCell(i.Expires, site.Location()))
		}
		return errors.Join(printListing(console, m.Format, invitations, rows, ""), m.writeCodes(invitations))
	})
}

// baseURL falls back on the listener, if that has an address that a browser can use.
func (m *MeterInvite) baseURL(config daemon.HTTPConfig) (string, error) {
	if m.URL != "" {
		if err := login.CheckBaseURL(m.URL); err != nil {
			return "", fmt.Errorf("--url %w", err)
		}
	}
	if given := cmp.Or(m.URL, config.PublicURL); given != "" {
		return given, nil
	}
	host, port, _ := net.SplitHostPort(config.Listen)
	switch {
	case host == "" || net.ParseIP(host).IsUnspecified() || port == "0":
		return "", errors.New("the links need the address at which households reach the pages: set http.public_url, or give --url")
	case config.TLS.CertFile != "":
		return "https://" + config.Listen, nil
	}
	return "http://" + config.Listen, nil
}

// writeCodes keeps the images private, since each is as good as a password until it is used.
func (m *MeterInvite) writeCodes(invitations []login.Invitation) error {
	if m.QRDir == "" {
		return nil
	}
	if err := os.MkdirAll(m.QRDir, 0o700); err != nil {
		return err
	}
	for _, i := range invitations {
		image, err := qrcode.PNG(i.Link)
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(m.QRDir, admin.Meter{Site: i.Site, ID: i.Meter}.String()+".png"), image, 0o600); err != nil {
			return err
		}
	}
	return nil
}
