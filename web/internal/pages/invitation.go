package pages

import (
	"errors"
	"html/template"
	"net/http"

	"offpeak/internal/login"
	"offpeak/internal/qrcode"
	"offpeak/meters"
	"offpeak/web/internal/query"
)

// invitation is what the template "invitation" shows: a link, its QR code and its last day.
type invitation struct {
	login.Invitation
	Until string
}

// QR draws the link.
func (i invitation) QR() (template.HTML, error) { return qrcode.SVG(i.Link) }

// invite makes an invitation for each of the meters, in one transaction.
func (s *server) invite(v visit, ids ...string) ([]invitation, error) {
	made, err := login.Invite(v.site.Store, v.site.ID, ids, s.guard.BaseURL(v.r), s.daemon.Now(), login.InvitationDays)
	var invitations []invitation
	for _, i := range made {
		invitations = append(invitations, invitation{i, when(v.site, i.Expires)})
	}
	return invitations, err
}

type joinView struct {
	frame
	Meter, Username string
	// HasPassword says that somebody in the household has chosen one already.
	HasPassword bool
	Form        form
}

// joinPage uses nothing up, since mail and chat programs fetch a link to preview it.
func (s *server) joinPage(v visit) error { return s.showJoin(v, form{}) }

func (s *server) showJoin(v visit, f form) (err error) {
	code, gate := login.ParseCode(v.r.PathValue("code")), s.daemon.Gate()
	if v.visitor.Personal && v.visitor.Site == code.Site && v.visitor.Meter == code.Meter { // the link is a household's bookmark
		return v.redirect(meterPath(code.Site, code.Meter))
	}
	if err := gate.CheckInvitation(v.r, code); err != nil {
		return v.refuseInvitation(err)
	}
	if v.site, err = query.Open(s.daemon, code.Site); err != nil {
		return err
	}
	view := joinView{v.frame("Welcome", ""), code.Meter, meters.Username(code.Site, code.Meter), gate.PasswordHash(code.Site, code.Meter) != "", f}
	return v.render(f.status(), "join", view)
}

func (s *server) join(v visit) error {
	f, code := form{Values: v.r.PostForm}, login.ParseCode(v.r.PathValue("code"))
	switch err := s.guard.Accept(v.w, v.r, code, f.text("password")); {
	case f.refused(err):
		return s.showJoin(v, f)
	case err != nil:
		return v.refuseInvitation(err)
	}
	return v.redirect(meterPath(code.Site, code.Meter) + "?done=joined")
}

func (v visit) refuseInvitation(err error) error {
	refusal, refused := errors.AsType[*login.Refusal](err)
	if !refused {
		return err
	}
	view := errorView{v.frame("This invitation no longer works", ""),
		"It has been used, or has run out. Sign in with your password if you have one, or ask for a new invitation."}
	return v.render(refusal.Status(v.w.Header(), http.StatusGone), "error", view)
}
