package service

import (
	"context"
	"math"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"

	"offpeak/test/testenv"
)

const budgetBytes = 840 << 20

func limit() int64 { return debug.SetMemoryLimit(-1) }

func TestTheLimitFollowsWhatIsInUse(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	ctx, stop := context.WithCancel(t.Context())
	var limiting sync.WaitGroup
	limiting.Go(func() { LimitMemory(ctx, budgetBytes) })
	testenv.Eventually(t, "the limit is the budget", func() bool { return limit() == budgetBytes })

	ballast := make([]byte, budgetBytes) // never written, so never resident
	runtime.GC()
	testenv.Eventually(t, "the limit leaves room", func() bool { return limit() > budgetBytes*(1+minHeadroom) })
	runtime.KeepAlive(ballast)

	stop()
	limiting.Wait()
	if limit() != math.MaxInt64 {
		t.Errorf("a limit of %d stays behind", limit())
	}
}

func TestTheOperatorsSettingStands(t *testing.T) {
	t.Setenv("GOMEMLIMIT", "2GiB")
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(2 << 30))
	ended, stop := context.WithCancel(t.Context())
	stop()
	LimitMemory(ended, budgetBytes)
	if limit() != 2<<30 {
		t.Errorf("the limit became %d", limit())
	}
}
