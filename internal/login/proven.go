package login

import (
	"context"
	"net/netip"
	"slices"
	"sync"

	"offpeak/internal/secrets"
)

// provenHashes remembers a fast hash for each slow one whose secret has been shown. So a slow hash
// is worked out once for each run of the daemon, and not for each request.
type provenHashes struct {
	mu   sync.Mutex
	fast map[string]string
}

func (p *provenHashes) quickest(hash string) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	if fast, ok := p.fast[hash]; ok {
		return fast
	}
	return hash
}

func (p *provenHashes) add(hash, secret string) {
	const most = 100_000
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.fast == nil || len(p.fast) == most {
		p.fast = map[string]string{}
	}
	p.fast[hash] = secrets.FastHash(secret)
}

func (g *Gate) slow(hash string) bool { return secrets.Slow(g.proven.quickest(hash)) }

// Match returns the index of a hash of secret, or -1. It is not throttled. Fast hashes are tried first,
// so that a right secret does not pay for a slow hash of another.
func (g *Gate) Match(ctx context.Context, hashes []string, secret string) int {
	if i := slices.IndexFunc(hashes, func(hash string) bool { return !g.slow(hash) && g.matches(ctx, hash, secret) }); i >= 0 {
		return i
	}
	return slices.IndexFunc(hashes, func(hash string) bool { return g.matches(ctx, hash, secret) })
}

// MatchesAtBroker reports whether hash is that of secret. A broker does not tell the client's address,
// so tries are throttled by name, and only while each would cost a slow hash.
func (g *Gate) MatchesAtBroker(ctx context.Context, name, hash, secret string) bool {
	if !g.slow(hash) {
		return g.matches(ctx, hash, secret)
	}
	select {
	case g.brokerTurn <- struct{}{}:
		defer func() { <-g.brokerTurn }()
	case <-ctx.Done():
		return false
	}
	if g.throttle.take(netip.Addr{}, name, g.Clock.Now()) > 0 || !g.matches(ctx, hash, secret) {
		return false
	}
	g.throttle.refund(netip.Addr{}, name)
	return true
}

// matches makes slow hashes take turns.
func (g *Gate) matches(ctx context.Context, hash, secret string) bool {
	if g.slow(hash) {
		select {
		case g.hashing <- struct{}{}:
			defer func() { <-g.hashing }()
		case <-ctx.Done():
			return false
		}
	}
	hash = g.proven.quickest(hash) // it may have been proven during the wait
	matches := secrets.Matches(hash, secret)
	if matches && secrets.Slow(hash) {
		g.proven.add(hash, secret)
	}
	return matches
}
