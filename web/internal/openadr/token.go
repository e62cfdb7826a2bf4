package openadr

import (
	"net/http"
	"net/url"
	"time"

	"offpeak/internal/login"
	"offpeak/web/internal/access"
)

const (
	// tokenPurpose keeps a token from opening anything but these routes.
	tokenPurpose  = "openadr"
	tokenLifetime = time.Hour
)

func authServer(w http.ResponseWriter, r *http.Request) {
	token := url.URL{Scheme: "http", Host: r.Host, Path: Base + "/auth/token"}
	if access.Encrypted(r) {
		token.Scheme = "https"
	}
	reply(w, http.StatusOK, map[string]string{"tokenURL": token.String()})
}

type tokenResponse struct {
	AccessToken string `json:"access_token"`
	TokenType   string `json:"token_type"`
	ExpiresIn   int    `json:"expires_in"`
	Scope       string `json:"scope"`
}

// tokenError is both the problem that OpenADR's route describes and the error of RFC 6749.
type tokenError struct {
	problem
	Error       string `json:"error"`
	Description string `json:"error_description"`
}

func (s server) issueToken(w http.ResponseWriter, r *http.Request) {
	refuse := func(status int, code, detail string) {
		reply(w, status, tokenError{newProblem(status, detail), code, detail})
	}
	client := access.Credential{Username: r.PostFormValue("client_id"), Secret: r.PostFormValue("client_secret")}
	if id, secret, ok := r.BasicAuth(); ok {
		client = access.Credential{Username: formDecoded(id), Secret: formDecoded(secret)}
	}
	switch grant := r.PostFormValue("grant_type"); {
	case grant == "" || client.Username == "" || client.Secret == "":
		refuse(http.StatusBadRequest, "invalid_request", "send grant_type, client_id and client_secret, form-encoded")
	case grant != "client_credentials":
		refuse(http.StatusBadRequest, "unsupported_grant_type", "grant_type must be client_credentials")
	default:
		if err := s.check(r, client); err != nil {
			status, detail := access.Explain(s.daemon, w.Header(), err)
			if access.Wrong(err) {
				detail = "client_id must be meter@site, and client_secret that meter's secret"
			}
			w.Header().Set("WWW-Authenticate", `Basic realm="Offpeak"`)
			refuse(status, "invalid_client", detail)
			return
		}
		token := s.guard.Issue(tokenPurpose, client, tokenLifetime)
		reply(w, http.StatusOK, tokenResponse{token, "Bearer", int(tokenLifetime.Seconds()), "read_targets"})
	}
}

// formDecoded undoes the encoding that RFC 6749 asks for within Basic, and that not every client applies.
func formDecoded(text string) string {
	if decoded, err := url.QueryUnescape(text); err == nil {
		return decoded
	}
	return text
}

func (s server) check(r *http.Request, client access.Credential) error {
	if s.guard.Open(r) {
		return nil
	}
	_, err := s.guard.Check(r, login.ByOpenADR, client)
	return err
}

// admit returns an error unless a request may read. One without a token may, since prices are public;
// one with a bad token may not.
func (s server) admit(r *http.Request) error {
	token, given := access.Bearer(r)
	if !given {
		return nil
	}
	if client, ok := s.guard.Redeem(tokenPurpose, token); ok {
		return s.check(r, client)
	}
	if access.IsTicket(token) { // it has run out, which is no wrong sign-in
		return &login.Refusal{}
	}
	_, err := s.guard.Check(r, login.ByOpenADR, access.Credential{Secret: token})
	return err
}
