package study

import (
	"context"
	"sync"

	"offpeak/internal/cycle"
)

// Progress is how far a study has come.
type Progress[T any] struct {
	Date    cycle.Date
	Running bool
	// Result is nil until there is something to show.
	Result *T
	Err    error
}

// Latest runs studies in the background, and keeps each site's newest in memory.
// The zero value is ready to use.
type Latest[T any] struct {
	mu   sync.Mutex
	runs map[string]*run[T]
}

type run[T any] struct {
	Progress[T]
	cancel context.CancelFunc
}

// Start runs work in place of the site's previous study, which it cancels. Work
// may show a result more than once, and must not change one that it has shown.
func (l *Latest[T]) Start(ctx context.Context, site string, date cycle.Date, work func(ctx context.Context, show func(T)) error) {
	ctx, cancel := context.WithCancel(ctx)
	r := &run[T]{Progress[T]{Date: date, Running: true}, cancel}
	l.locked(func() {
		if l.runs == nil {
			l.runs = map[string]*run[T]{}
		}
		if previous := l.runs[site]; previous != nil {
			previous.cancel()
		}
		l.runs[site] = r
	})
	go func() {
		defer cancel()
		err := work(ctx, func(result T) { l.locked(func() { r.Result = &result }) })
		l.locked(func() { r.Running, r.Err = false, err })
	}()
}

// Progress returns that of the site's newest study, or the zero value if there was none.
func (l *Latest[T]) Progress(site string) (p Progress[T]) {
	l.locked(func() {
		if r := l.runs[site]; r != nil {
			p = r.Progress
		}
	})
	return p
}

func (l *Latest[T]) locked(do func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	do()
}
