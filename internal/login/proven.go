package login

import (
	"context"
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

// Matches reports whether hash is that of secret. It is not throttled, but slow hashes take turns.
func (g *Gate) Matches(ctx context.Context, hash, secret string) bool {
	if secrets.Slow(g.proven.quickest(hash)) {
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
