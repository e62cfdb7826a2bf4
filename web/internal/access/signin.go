package access

import (
	"net/http"
	"time"

	"offpeak/internal/login"
)

const signInCookie = "offpeak_session"

// SignIn signs the browser in if the credential is good, and returns as whom.
func (g *Guard) SignIn(w http.ResponseWriter, r *http.Request, c Credential) (Visitor, error) {
	visitor, err := g.Check(r, login.ByForm, c)
	if err != nil {
		return Visitor{}, err
	}
	if visitor.Operator {
		setCookie(w, r, g.gate.SignInOperator(), login.Lifetime)
		return visitor, nil
	}
	signIn, err := g.gate.SignIn(visitor.Site, visitor.Meter, visitor.Personal)
	if err == nil {
		setCookie(w, r, signIn.String(), signIn.Lifetime)
	}
	return visitor, err
}

// Accept uses up an invitation to sign the browser in. The password may be empty.
func (g *Guard) Accept(w http.ResponseWriter, r *http.Request, code login.Code, password string) error {
	signIn, err := g.gate.Accept(r, code, password)
	if err == nil {
		setCookie(w, r, signIn.String(), signIn.Lifetime)
	}
	return err
}

// SignOut ends the browser's sign-in.
func (g *Guard) SignOut(w http.ResponseWriter, r *http.Request) error {
	setCookie(w, r, "", -time.Second)
	return g.gate.SignOut(login.ParseCode(cookie(r)))
}

// SignOutOthers ends a household's invitations, and its sign-ins in all browsers but this one.
func (g *Guard) SignOutOthers(r *http.Request, site, meter string) error {
	return g.gate.SignOutOthers(site, meter, login.ParseCode(cookie(r)))
}

func (g *Guard) signedIn(r *http.Request) (Visitor, error) {
	if g.gate.OperatorSignedIn(cookie(r)) {
		return Visitor{Operator: true, SignedIn: true}, nil
	}
	code := login.ParseCode(cookie(r))
	signedIn, personal, err := g.gate.SignedIn(code)
	if !signedIn {
		return Visitor{}, err
	}
	return Visitor{Site: code.Site, Meter: code.Meter, Personal: personal, SignedIn: true}, nil
}

func cookie(r *http.Request) string {
	if c, err := r.Cookie(signInCookie); err == nil {
		return c.Value
	}
	return ""
}

func setCookie(w http.ResponseWriter, r *http.Request, value string, lifetime time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name: signInCookie, Value: value, Path: "/", MaxAge: int(lifetime.Seconds()),
		HttpOnly: true, Secure: Encrypted(r), SameSite: http.SameSiteLaxMode,
	})
}
