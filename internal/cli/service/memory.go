package service

import (
	"context"
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// minHeadroom is the garbage allowed past the budget, as a share of what is in use.
	// A fixed limit would have a process that needs more collect without pause.
	minHeadroom   = 0.15
	limitInterval = 250 * time.Millisecond
)

// LimitMemory has the collector stay within the budget, or close above what is in use,
// until ctx ends. It does nothing if GOGC or GOMEMLIMIT is set.
//
// Go lets a heap grow to twice what is live before it collects. That is cheap for
// a small daemon, and hundreds of MiB for one that holds 10,000 connections.
func LimitMemory(ctx context.Context, budgetBytes int64) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	defer debug.SetMemoryLimit(math.MaxInt64)
	ticker := time.NewTicker(limitInterval)
	defer ticker.Stop()
	for {
		debug.SetMemoryLimit(max(budgetBytes, int64(float64(inUse())*(1+minHeadroom))))
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// inUse returns the bytes that no collection would give back.
func inUse() (total uint64) {
	samples := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"},
		{Name: "/memory/classes/heap/stacks:bytes"},
		{Name: "/memory/classes/heap/unused:bytes"},
		{Name: "/memory/classes/metadata/other:bytes"},
	}
	metrics.Read(samples)
	for _, sample := range samples {
		total += sample.Value.Uint64()
	}
	return total
}
