package pages

import (
	"net/http"
	"regexp"
	"strings"

	"offpeak/web/internal/access"
)

type loginView struct {
	frame
	Username, Next string
	Failed         bool
}

func loginPage(v visit) error {
	return v.render(http.StatusOK, "login", loginView{frame: v.frame("Sign in", ""), Next: v.r.FormValue("next")})
}

// ownPage matches the addresses that a login may redirect to. None leads to another web site.
var ownPage = regexp.MustCompile(`^/sites(/[\w-]+)+(\?[\w=&%.-]*)?$`)

func (s *server) login(v visit) error {
	username, next := strings.TrimSpace(v.r.PostFormValue("username")), v.r.PostFormValue("next")
	visitor := s.guard.SignIn(v.w, v.r, access.Credential{Username: username, Secret: strings.TrimSpace(v.r.PostFormValue("secret"))})
	switch {
	case !visitor.Known():
		return v.render(http.StatusForbidden, "login", loginView{v.frame("Sign in", ""), username, next, true})
	case visitor.Operator && ownPage.MatchString(next):
		return v.redirect(next)
	}
	return v.redirect("/")
}

func logout(v visit) error {
	access.SignOut(v.w, v.r)
	return v.redirect("/login")
}
