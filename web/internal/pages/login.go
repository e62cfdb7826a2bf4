package pages

import (
	"errors"
	"net/http"
	"regexp"
	"strings"

	"offpeak/internal/login"
	"offpeak/web/internal/access"
)

type loginView struct {
	frame
	Username, Next, Problem string
}

func loginPage(v visit) error {
	return v.render(http.StatusOK, "login", loginView{frame: v.frame("Sign in", ""), Next: v.r.FormValue("next")})
}

// ownPage matches the addresses that a login may redirect to. None leads to another web site.
var ownPage = regexp.MustCompile(`^/sites(/[\w-]+)+(\?[\w=&%.-]*)?$`)

func (s *server) login(v visit) error {
	username, next := strings.TrimSpace(v.r.PostFormValue("username")), v.r.PostFormValue("next")
	visitor, err := s.guard.SignIn(v.w, v.r, access.Credential{Username: username, Secret: strings.TrimSpace(v.r.PostFormValue("secret"))})
	if refusal, refused := errors.AsType[*login.Refusal](err); refused {
		view := loginView{v.frame("Sign in", ""), username, next, sentence(refusal.Error())}
		if access.Wrong(err) {
			view.Problem = "That name and password do not match, or the login has been revoked."
		}
		return v.render(refusal.Status(v.w.Header(), http.StatusForbidden), "login", view)
	}
	switch {
	case err != nil:
		return err
	case visitor.Operator && ownPage.MatchString(next):
		return v.redirect(next)
	}
	return v.redirect("/")
}

func (s *server) logout(v visit) error {
	if err := s.guard.SignOut(v.w, v.r); err != nil {
		return err
	}
	return v.redirect("/login")
}
