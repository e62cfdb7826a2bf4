package login

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// ParseProxies reads addresses and networks that are set apart by commas or spaces.
func ParseProxies(text string) ([]netip.Prefix, error) {
	var proxies []netip.Prefix
	for field := range strings.FieldsSeq(strings.ReplaceAll(text, ",", " ")) {
		network, err := netip.ParsePrefix(field)
		if address := parseAddress(field); address.IsValid() {
			network = netip.PrefixFrom(address, address.BitLen())
		} else if err != nil {
			return nil, fmt.Errorf("must be addresses or networks, such as \"127.0.0.1, 10.0.0.0/8\", got %.60q", field)
		}
		proxies = append(proxies, network)
	}
	return proxies, nil
}

// clientOf returns the address that a request comes from. Each proxy appends its own client to
// X-Forwarded-For, so the header is read from its end, and only as far as trusted proxies wrote it.
func (g *Gate) clientOf(r *http.Request) netip.Addr {
	client := parseAddress(r.RemoteAddr)
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		forwarded := parseAddress(strings.TrimSpace(hop))
		if !forwarded.IsValid() || !slices.ContainsFunc(g.Proxies, func(p netip.Prefix) bool { return p.Contains(client) }) {
			break
		}
		client = forwarded
	}
	return client
}

// parseAddress takes an address with or without a port. Other text gives one that is not valid.
func parseAddress(text string) netip.Addr {
	address, _ := netip.ParseAddr(text)
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		address = withPort.Addr()
	}
	return address.Unmap().WithZone("")
}
