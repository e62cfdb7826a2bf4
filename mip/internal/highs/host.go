package highs

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
)

// HiGHS never sees real time: its clock creeps on as it is read, which makes runs
// repeatable. To stop a run with its best solution intact, the clock leaps past the time limit.
const (
	readingNanos     = 100
	timeLimitSeconds = 10_000
	leapNanos        = 2 * timeLimitSeconds * 1e9
	// maxLeaps keeps the clock from overflowing.
	maxLeaps = 400_000
	// windDownTicks, and as many again as it was allowed, is what a run may use to stop.
	windDownTicks = 300
)

// clock is the time and the work of one run.
type clock struct {
	ticks, maxTicks      int64
	readings, leaps      int64
	cancelled, abandoned atomic.Bool
}

type clockKey struct{}

func (c *clock) outOfTicks() bool { return c.maxTicks > 0 && c.ticks >= c.maxTicks }

func tick(ctx context.Context, _ api.Module, _ []uint64) {
	c := ctx.Value(clockKey{}).(*clock)
	c.ticks++
	if c.abandoned.Load() || c.outOfTicks() && c.ticks > 2*c.maxTicks+windDownTicks {
		panic(ErrAbandoned) // wazero unwinds the call and returns this
	}
}

func readClock(ctx context.Context) (nanos int64) {
	c := ctx.Value(clockKey{}).(*clock)
	c.readings++
	if c.outOfTicks() || c.cancelled.Load() {
		c.leaps = min(c.leaps+1, maxLeaps)
	}
	return c.readings*readingNanos + c.leaps*leapNanos
}

var errAborted = errors.New("HiGHS gave up, most likely at the end of its 2 GiB of memory")

// provideImports supplies the system calls that HiGHS expects, under their minified names.
func provideImports(ctx context.Context, rt wazero.Runtime, module wazero.CompiledModule) error {
	host := rt.NewHostModuleBuilder("a")
	for _, def := range module.ImportedFunctions() {
		_, name, _ := def.Import()
		host.NewFunctionBuilder().WithGoModuleFunction(systemCall(name), def.ParamTypes(), def.ResultTypes()).Export(name)
	}
	_, err := host.Instantiate(ctx)
	return err
}

func systemCall(name string) api.GoModuleFunc {
	switch name {
	case "c", "j": // the time in milliseconds
		return func(ctx context.Context, _ api.Module, stack []uint64) {
			stack[0] = api.EncodeF64(float64(readClock(ctx)) / 1e6)
		}
	case "p": // clock_time_get
		return func(ctx context.Context, m api.Module, stack []uint64) {
			m.Memory().WriteUint64Le(uint32(stack[2]), uint64(readClock(ctx)))
			stack[0] = 0
		}
	case "q":
		return growMemory
	case "o": // environ_sizes_get: there is no environment
		return func(_ context.Context, m api.Module, stack []uint64) {
			m.Memory().WriteUint32Le(uint32(stack[0]), 0)
			m.Memory().WriteUint32Le(uint32(stack[1]), 0)
			stack[0] = 0
		}
	case "a", "b", "k", "r": // throw, exit, abort, proc_exit
		return func(context.Context, api.Module, []uint64) { panic(errAborted) }
	case "s":
		return tick
	case "l", "m", "n": // timers, time zone and environment: nothing to do
		return func(_ context.Context, _ api.Module, stack []uint64) { clear(stack) }
	case "h", "i", "e": // ioctl, openat, fcntl: there are no files
		return func(_ context.Context, _ api.Module, stack []uint64) { stack[0] = api.EncodeI32(-errnoBadFile) }
	default: // read, write, seek, close
		return func(_ context.Context, _ api.Module, stack []uint64) { stack[0] = errnoBadFile }
	}
}

const (
	errnoBadFile = 8
	pageBytes    = 1 << 16
)

func growMemory(_ context.Context, m api.Module, stack []uint64) {
	missing := uint64(uint32(stack[0])) - uint64(m.Memory().Size())
	stack[0] = 0
	if _, ok := m.Memory().Grow(uint32((missing + pageBytes - 1) / pageBytes)); ok {
		stack[0] = 1
	}
}
