package meters

import (
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/nats-io/nats-server/v2/server"

	"offpeak/internal/subjects"
)

// maxClients is how many connections a meter may have, and how many client ids it holds.
const maxClients = 16

// gate decides who connects to the embedded broker, and what they may reach.
type gate struct {
	opened          chan struct{} // closed once server and account are set
	server          *server.Server
	account         *server.Account // nil if the server failed to start
	anonymous       bool
	needCertificate bool
	daemonPassword  string
	authenticate    func(site, meter, secret string) bool
	log             *serverLog

	// revoking keeps a login that was checked before a revoke from being recorded after it.
	revoking sync.RWMutex
	mu       sync.Mutex
	clients  map[string][]admitted // by username, oldest first
	owners   map[string]string     // username by client id
	// unchecked has the latest connection under each client id of the form METER@SITE, where meters are anonymous.
	unchecked map[string]uint64
}

// admitted is a meter's connection that was let in. It may have ended since.
type admitted struct {
	connection uint64
	clientID   string
	secret     string // kept so that it can be checked again after a revoke
}

func newGate(settings serverSettings, log *serverLog) *gate {
	g := &gate{
		opened: make(chan struct{}), anonymous: settings.config.Anonymous, needCertificate: settings.config.TLS.CAFile != "",
		daemonPassword: settings.daemonPassword, authenticate: settings.options.Authenticate, log: log,
		clients: map[string][]admitted{}, owners: map[string]string{}, unchecked: map[string]uint64{},
	}
	if g.authenticate == nil {
		g.authenticate = func(_, _, _ string) bool { return false }
	}
	return g
}

// open lets logins proceed. Those that came while the server was starting have been waiting.
func (g *gate) open(s *server.Server, account *server.Account) {
	g.server, g.account = s, account
	close(g.opened)
}

// Check implements server.Authentication.
func (g *gate) Check(c server.ClientAuthentication) bool {
	<-g.opened
	if g.account == nil {
		return false
	}
	user, err := g.admit(c)
	if err != nil {
		g.log.warnSparingly("refused an MQTT client", "address", c.RemoteAddress(), "reason", err)
		return false
	}
	user.Account = g.account
	c.RegisterUser(user)
	return true
}

func (g *gate) admit(c server.ClientAuthentication) (*server.User, error) {
	clientID, err := clientIDOf(c)
	if err != nil {
		return nil, err
	}
	login := c.GetOpts()
	if isDaemonID(clientID) {
		if subtle.ConstantTimeCompare([]byte(login.Password), []byte(g.daemonPassword)) != 1 {
			return nil, fmt.Errorf("client id %s is the daemon's", clientID)
		}
		return &server.User{Username: clientID}, nil
	}
	if g.anonymous {
		g.recordUnchecked(clientID, c.GetID())
		return &server.User{Username: "anonymous"}, nil
	}

	site, meter, ok := ParseUsername(login.Username)
	if !ok {
		return nil, errors.New("the username is not METER@SITE")
	}
	if g.needCertificate && certifiedName(c.GetTLSConnectionState()) != login.Username {
		return nil, fmt.Errorf("%s has no client certificate in that name", login.Username)
	}
	g.revoking.RLock()
	defer g.revoking.RUnlock()
	if !g.authenticate(site, meter, login.Password) {
		return nil, fmt.Errorf("%s is unknown or revoked, or its secret is wrong", login.Username)
	}
	if err := g.record(login.Username, admitted{c.GetID(), clientID, login.Password}); err != nil {
		return nil, err
	}
	publish, subscribe := Permissions(site, meter)
	return &server.User{Username: login.Username, Permissions: &server.Permissions{
		Publish:   &server.SubjectPermission{Allow: subjects.OfTopics(publish)},
		Subscribe: &server.SubjectPermission{Allow: subjects.OfTopics(subscribe)},
	}}, nil
}

// clientIDOf reads a connection's MQTT client id from its name, which the server writes as
//
//	127.0.0.1:50412 - mid:7 - "h1@elm"
//
// A name in any other form is refused. The server's Connz has the id too, but it either copies
// every connection, or, given an account, reads connections that are still being set up.
func clientIDOf(c server.ClientAuthentication) (string, error) {
	if named, ok := c.(fmt.Stringer); ok {
		_, quoted, _ := strings.Cut(named.String(), fmt.Sprintf(" - mid:%d - ", c.GetID()))
		if clientID, err := strconv.Unquote(quoted); err == nil {
			return clientID, nil
		}
	}
	return "", errors.New("its client id cannot be read")
}

func certifiedName(state *tls.ConnectionState) string {
	if state == nil || len(state.VerifiedChains) == 0 {
		return ""
	}
	return state.VerifiedChains[0][0].Subject.CommonName
}

// record gives a client id to a meter. One of the form METER@SITE is that meter's
// alone; any other belongs to the first to use it.
func (g *gate) record(username string, client admitted) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	owner, taken := g.owners[client.clientID]
	if _, _, named := ParseUsername(client.clientID); named {
		owner, taken = client.clientID, true
	}
	if taken && owner != username {
		return fmt.Errorf("%s asked for client id %.130q, which is another meter's", username, client.clientID)
	}
	clients := slices.Clone(g.clients[username])
	if len(clients) >= maxClients {
		ended := slices.IndexFunc(clients, func(a admitted) bool { return g.server.GetClient(a.connection) == nil })
		if ended < 0 {
			return fmt.Errorf("%s has %d connections already", username, maxClients)
		}
		clients = slices.Delete(clients, ended, ended+1)
	}
	g.setClients(username, append(clients, client))
	return nil
}

func (g *gate) setClients(username string, clients []admitted) {
	for _, old := range g.clients[username] {
		delete(g.owners, old.clientID)
	}
	for _, client := range clients {
		g.owners[client.clientID] = username
	}
	g.clients[username] = clients
	if len(clients) == 0 {
		delete(g.clients, username)
	}
}

func (g *gate) recordUnchecked(clientID string, connection uint64) {
	if _, _, named := ParseUsername(clientID); named {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.unchecked[clientID] = connection
	}
}

// connected reports whether a connection that was let in as the meter's is still open.
func (g *gate) connected(username string) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if connection, ok := g.unchecked[username]; ok {
		return g.server.GetClient(connection) != nil
	}
	return slices.ContainsFunc(g.clients[username], func(a admitted) bool { return g.server.GetClient(a.connection) != nil })
}

// dropRevoked ends every connection whose secret would no longer let it in.
func (g *gate) dropRevoked() {
	g.revoking.Lock() // admit calls record under the read lock, so g.mu is needed only to write
	defer g.revoking.Unlock()
	for username, clients := range g.clients {
		site, meter, _ := ParseUsername(username)
		kept := slices.DeleteFunc(slices.Clone(clients), func(client admitted) bool {
			if g.server.GetClient(client.connection) == nil || g.authenticate(site, meter, client.secret) {
				return false
			}
			if g.server.DisconnectClientByID(client.connection) == nil {
				g.log.Info("dropped a revoked meter's connection", "site", site, "meter", meter)
			}
			return true
		})
		g.mu.Lock()
		g.setClients(username, kept)
		g.mu.Unlock()
	}
}
