package meters

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
)

// Endpoint says where a broker is and how to log in there.
type Endpoint struct {
	// URL is mqtt://host:port or mqtts://host:port. Several, with commas between, are tried in turn.
	URL string
	// Username defaults to the client id if there is a Password.
	Username string
	Password string
	// TLS applies to mqtts. Nil trusts the system's authorities.
	TLS *tls.Config
}

// node is one address of a broker.
type node struct {
	host, port string
	secure     bool
}

func (n node) address() string { return net.JoinHostPort(n.host, n.port) }

func (n node) dial(ctx context.Context, settings *tls.Config) (net.Conn, error) {
	if n.secure {
		return (&tls.Dialer{Config: settings}).DialContext(ctx, "tcp", n.address())
	}
	return new(net.Dialer).DialContext(ctx, "tcp", n.address())
}

func parseNodes(urls string) ([]node, error) {
	if strings.Contains(urls, "@") {
		// The URL is not quoted, since it holds a secret.
		return nil, errors.New("must not hold a login, which would end up in logs; give it separately")
	}
	var nodes []node
	for text := range strings.SplitSeq(urls, ",") {
		u, err := url.Parse(strings.TrimSpace(text))
		if err != nil || u.Hostname() == "" {
			return nil, fmt.Errorf("%q is not a URL such as mqtt://127.0.0.1:1883", text)
		}
		switch u.Scheme {
		case "mqtt", "tcp":
			nodes = append(nodes, node{u.Hostname(), cmp.Or(u.Port(), "1883"), false})
		case "mqtts", "ssl", "tls":
			nodes = append(nodes, node{u.Hostname(), cmp.Or(u.Port(), "8883"), true})
		default:
			return nil, fmt.Errorf("%q must begin mqtt:// or mqtts://", text)
		}
	}
	return nodes, nil
}
