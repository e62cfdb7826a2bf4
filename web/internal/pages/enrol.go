package pages

import (
	"bytes"
	"encoding/base64"
	"errors"
	"html/template"
	"io"
	"net/http"

	"offpeak/internal/admin"
	"offpeak/internal/cycle"
	"offpeak/internal/login"
)

// loginsShown keeps the page short after a long list. Its download has them all.
const loginsShown = 50

type enrolView struct {
	frame
	One, List form
}

func enrolPage(v visit) error { return showEnrol(v, form{}) }

// showEnrol puts what was typed back into the form that it came from.
func showEnrol(v visit, f form) error {
	view := enrolView{frame: v.frame("Enrol homes", "meters")}
	if f.Values.Has("meter") {
		view.One = f
	} else {
		view.List = f
	}
	return v.render(f.status(), "enrol", view)
}

// enrol answers with the secrets, and not with a redirect, since they are stored nowhere.
func (s *server) enrol(v visit) error {
	const inMemory = 2 << 20 // more than a body may have, so that no upload is written to a file
	if err := v.r.ParseMultipartForm(inMemory); err != nil && !errors.Is(err, http.ErrNotMultipart) {
		f := form{}
		f.fail("file", "the list did not arrive whole; it may have at most 1 MiB")
		return showEnrol(v, f)
	}
	f := form{Values: v.r.PostForm}
	field, logins, err := listedLogins(v, f)
	if fault, ok := errors.AsType[*cycle.FieldError](err); ok && f.Values.Has(fault.Field) {
		f.refused(fault)
	} else if err != nil {
		f.fail(field, err.Error())
	}
	if f.Fault != nil {
		return showEnrol(v, f)
	}
	enrolment := admin.Enrolment{Logins: logins, Replace: f.Values.Has("replace")}
	if f.Values.Has("invite") {
		enrolment.InviteAt = s.guard.BaseURL(v.r)
	}
	enrolled, err := v.site.Enrol(v.r.Context(), field, enrolment)
	if f.refused(err) {
		return showEnrol(v, f)
	} else if err != nil {
		return err
	}
	return showEnrolled(v, enrolled)
}

// listedLogins returns the homes that were typed, pasted or uploaded, and the field that held them.
func listedLogins(v visit, f form) (field string, logins []admin.Login, err error) {
	if f.Values.Has("meter") {
		logins, err = admin.CheckLogins([]admin.Login{{Meter: admin.Meter{ID: f.text("meter")}, Label: f.text("label")}}, v.site.Own)
		return "meter", logins, err
	}
	file, _, err := v.r.FormFile("file")
	switch uploaded, pasted := err == nil, f.text("list") != ""; {
	case uploaded == pasted:
		return "list", nil, errors.New("either paste a list or choose a file")
	case pasted:
		logins, err = admin.PastedLogins(f.Values.Get("list"), v.site.Own)
		return "list", logins, err
	}
	defer file.Close()
	data, err := io.ReadAll(file)
	if err == nil {
		logins, err = admin.DecodeLogins(data, v.site.Own)
	}
	return "file", logins, err
}

type enrolledView struct {
	frame
	admin.Enrolled
	Shown    []admin.Login
	Download template.URL
}

// InvitationOf returns the invitation that came with a login.
func (e enrolledView) InvitationOf(l admin.Login) invitation {
	return invitation{login.Invitation{Link: l.Invitation}, when(e.Site, e.InvitationsExpire)}
}

func showEnrolled(v visit, enrolled admin.Enrolled) error {
	var list bytes.Buffer
	list.WriteString("\ufeff") // by which Excel knows UTF-8
	if err := admin.WriteLogins(&list, enrolled.Logins); err != nil {
		return err
	}
	return v.render(http.StatusOK, "enrolled", enrolledView{
		frame: v.frame("Enrolled", "meters"), Enrolled: enrolled, Shown: enrolled.Logins[:min(len(enrolled.Logins), loginsShown)],
		Download: template.URL("data:text/csv;charset=utf-8;base64," + base64.StdEncoding.EncodeToString(list.Bytes())),
	})
}
