package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"offpeak/internal/files/secretfile"
	"offpeak/internal/subjects"
	"offpeak/meters"
)

// meterAccount holds MQTT and nothing else, so no meter can name the queue, a lease or an object.
const meterAccount = "METERS"

// Credentials is what Logins needs from the daemon.
type Credentials struct {
	Serves       func(site string) bool
	Authenticate func(site, meter, secret string) bool
}

// Logins answers the nodes' authorization callout. Every daemon hears every login,
// and the one that serves the site decides.
type Logins struct {
	credentials Credentials
	issuer      nkeys.KeyPair
	log         *slog.Logger
	callout     *nats.Conn
	system      *nats.Conn
}

// issuer returns nil if the configuration names none.
func (c Config) issuer() (nkeys.KeyPair, error) {
	seed, err := secretfile.Read(c.IssuerFile)
	if err != nil || seed == "" {
		return nil, err
	}
	key, err := nkeys.FromSeed([]byte(seed))
	if err != nil || nkeys.CompatibleKeyPair(key, nkeys.PrefixByteAccount) != nil {
		return nil, fmt.Errorf("%s is not an account's seed, as `offpeak cluster keys` writes", c.IssuerFile)
	}
	return key, nil
}

// ServeLogins starts answering. It returns nil, on which every method does nothing,
// if the configuration has no issuer.
func (c *Conn) ServeLogins(credentials Credentials) (*Logins, error) {
	issuer, err := c.config.issuer()
	if issuer == nil {
		return nil, err
	}
	l := &Logins{credentials: credentials, issuer: issuer, log: c.log}
	if l.callout, err = c.dial(userLogins); err != nil {
		return nil, err
	}
	l.system, err = c.dial(userKick)
	if err == nil {
		_, err = l.callout.Subscribe(server.AuthCalloutSubject, l.answer)
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// Close stops answering.
func (l *Logins) Close() {
	if l != nil {
		l.callout.Close()
		l.system.Close()
	}
}

func (l *Logins) answer(m *nats.Msg) {
	request, err := jwt.DecodeAuthorizationRequestClaims(string(m.Data))
	if err != nil {
		l.log.Warn("cannot read a node's login request", "error", err)
		return
	}
	site, meter, named := meters.ParseUsername(request.ConnectOptions.Username)
	if named && !l.credentials.Serves(site) {
		return
	}
	response := jwt.NewAuthorizationResponseClaims(request.UserNkey)
	response.Audience = request.Server.ID
	if !named {
		err = errors.New("the username is not METER@SITE")
	} else {
		response.Jwt, err = l.admit(request, site, meter)
	}
	if err != nil {
		l.log.Warn("refused a client of the cluster", "address", request.ClientInformation.Host, "reason", err)
		response.Error = err.Error()
	}
	signed, err := response.Encode(l.issuer)
	if err == nil {
		err = m.Respond([]byte(signed))
	}
	if err != nil {
		l.log.Warn("cannot answer a node's login request", "error", err)
	}
}

// admit returns a meter's signed permissions.
func (l *Logins) admit(request *jwt.AuthorizationRequestClaims, site, meter string) (string, error) {
	username, clientID := request.ConnectOptions.Username, request.ClientInformation.MQTT
	if !l.credentials.Authenticate(site, meter, request.ConnectOptions.Password) {
		return "", fmt.Errorf("%s is unknown or revoked, or its secret is wrong", username)
	}
	// No daemon sees all client ids, so each must carry its owner's name.
	if clientID != username && !strings.HasPrefix(clientID, username+"@") {
		return "", fmt.Errorf("%[1]s must connect over MQTT, with client id %[1]s or %[1]s@SUFFIX", username)
	}
	publish, subscribe := meters.Permissions(site, meter)
	user := jwt.NewUserClaims(request.UserNkey)
	user.Name, user.Audience = username, meterAccount
	user.AllowedConnectionTypes.Add(jwt.ConnectionTypeMqtt)
	user.Pub.Allow, user.Sub.Allow = subjects.OfTopics(publish), subjects.OfTopics(subscribe)
	return user.Encode(l.issuer)
}

// Drop ends the connections of a site's given meters, on every node.
func (l *Logins) Drop(ctx context.Context, site string, meterIDs []string) error {
	if l == nil || len(meterIDs) == 0 {
		return nil
	}
	answers, err := l.system.SubscribeSync(l.system.NewInbox())
	if err != nil {
		return err
	}
	defer func() { _ = answers.Unsubscribe() }()
	for _, meter := range meterIDs {
		filter := server.ConnzOptions{Account: meterAccount, User: meters.Username(site, meter), Username: true}
		query, err := json.Marshal(filter)
		if err == nil {
			err = l.system.PublishRequest("$SYS.REQ.SERVER.PING.CONNZ", answers.Subject, query)
		}
		if err != nil {
			return fmt.Errorf("asking the nodes for %s: %w", filter.User, err)
		}
	}
	// The number of nodes is not known, so answers are collected until none comes for a while.
	for heard, quiet := false, callTimeout; ctx.Err() == nil; heard, quiet = true, time.Second {
		m, err := answers.NextMsg(quiet)
		if heard && errors.Is(err, nats.ErrTimeout) {
			return nil
		} else if err != nil {
			return fmt.Errorf("asking the nodes for connections: %w", err)
		}
		if err := l.kick(m.Data); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// kick ends the connections that one node has listed.
func (l *Logins) kick(listing []byte) error {
	var found server.ServerAPIConnzResponse
	if err := json.Unmarshal(listing, &found); err != nil {
		return err
	}
	if found.Data == nil {
		return fmt.Errorf("a node would not list its connections: %s", listing)
	}
	for _, conn := range found.Data.Conns {
		order := fmt.Appendf(nil, `{"cid":%d}`, conn.Cid)
		if _, err := l.system.Request("$SYS.REQ.SERVER."+found.Data.ID+".KICK", order, callTimeout); err != nil {
			return fmt.Errorf("dropping %s: %w", conn.AuthorizedUser, err)
		}
		l.log.Info("dropped a revoked meter's connection", "login", conn.AuthorizedUser)
	}
	return nil
}
