package pages

import (
	"offpeak/internal/login"
	"offpeak/meters"
	"offpeak/storage"
)

// accountView is the page on which a household, or the operator, says who gets in.
type accountView struct {
	frame
	Path, Username string
	SignIns        storage.SignIns
	Browsers       int
	// Invited is the invitation that was just made, if one was.
	Invited []invitation
	Form    form
}

func accountPage(v visit) error { return showAccount(v, form{}, nil) }

func showAccount(v visit, f form, invited []invitation) error {
	meter, err := v.site.Meter(v.r.PathValue("meter"))
	if err != nil {
		return err
	}
	signIns, err := v.site.Store.SignIns(v.site.ID, meter.ID)
	if err != nil {
		return err
	}
	signIns.ForgetExpired(v.site.Daemon.Now())
	return v.render(f.status(), "account", accountView{
		frame: v.frame("Sign-ins of household "+meter.ID, "meters"), Path: meterPath(v.site.ID, meter.ID), Username: meters.Username(v.site.ID, meter.ID),
		SignIns: signIns, Browsers: len(signIns.Personal) + len(signIns.ByMeter), Invited: invited, Form: f,
	})
}

// inviteOne answers with the page itself, since the link is not stored.
func (s *server) inviteOne(v visit) error {
	invited, err := s.invite(v, v.r.PathValue("meter"))
	if err != nil {
		return err
	}
	return showAccount(v, form{}, invited)
}

func (s *server) setPassword(v visit) error {
	f := form{Values: v.r.PostForm}
	err := s.daemon.Gate().SetPassword(v.site.ID, v.r.PathValue("meter"), f.text("password"))
	if f.refused(err) {
		return showAccount(v, f, nil)
	}
	return v.backToAccount("password-set", err)
}

func (s *server) signOutOthers(v visit) error {
	return v.backToAccount("signed-out", s.guard.SignOutOthers(v.r, v.site.ID, v.r.PathValue("meter")))
}

func revokePersonal(v visit) error {
	return v.backToAccount("personal-revoked", login.Revoke(v.site.Store, v.site.ID, []string{v.r.PathValue("meter")}))
}

func (v visit) backToAccount(done string, err error) error {
	if err != nil {
		return err
	}
	return v.redirect(meterPath(v.site.ID, v.r.PathValue("meter")) + "/account?done=" + done)
}
