package highs

import (
	"context"
	"encoding/binary"
	"math"
	"slices"

	"github.com/tetratelabs/wazero/api"
)

// The minified names of HiGHS's C API, from build/highs.js of the npm package.
const (
	fnInitialize        = "v"
	fnMalloc            = "uc"
	fnCreate            = "F"
	fnRun               = "N"
	fnPassMip           = "V"
	fnSetStringOption   = "la"
	fnGetIntInfo        = "Aa"
	fnGetDoubleInfo     = "Ba"
	fnGetInt64Info      = "Ca"
	fnGetSolution       = "Ea"
	fnGetModelStatus    = "Ga"
	fnSetSparseSolution = "Wa"
)

// instance is one single-threaded copy of HiGHS. After its first error every
// call does nothing and returns zero, so that callers check err once.
type instance struct {
	module    api.Module
	functions map[string]api.Function
	// pristine is the memory as it was before the first run.
	pristine []byte
	err      error
}

func newInstance(ctx context.Context, module api.Module) *instance {
	const heapInUse = 1 << 16 // well beyond what the allocator has touched so far
	in := &instance{module: module, functions: map[string]api.Function{}}
	heap, _ := in.alloc(ctx, 1)
	in.pristine = slices.Clone(in.view(0, int(heap)+heapInUse))
	in.reset()
	return in
}

// reset frees everything at once. It also forgets earlier runs, which would change the count of ticks.
func (in *instance) reset() {
	in.module.Memory().Write(0, in.pristine)
	in.module.ExportedGlobal(fuelExport).(api.MutableGlobal).Set(callsPerTick)
}

// call returns the function's result, a 32-bit integer or address.
func (in *instance) call(ctx context.Context, name string, args ...uint64) uint64 {
	if in.err != nil {
		return 0
	}
	if in.functions[name] == nil {
		in.functions[name] = in.module.ExportedFunction(name)
	}
	var results []uint64
	results, in.err = in.functions[name].Call(ctx, args...)
	if len(results) == 0 {
		return 0
	}
	return uint64(uint32(results[0]))
}

// alloc reserves memory until the next reset. The returned view of it lasts until the next call.
func (in *instance) alloc(ctx context.Context, size int) (address uint64, view []byte) {
	address = in.call(ctx, fnMalloc, uint64(max(size, 1)))
	if address == 0 && in.err == nil {
		in.err = errAborted
	}
	return address, in.view(address, size)
}

func (in *instance) view(address uint64, size int) []byte {
	if in.err != nil {
		return make([]byte, size)
	}
	view, _ := in.module.Memory().Read(uint32(address), uint32(size))
	return view
}

func (in *instance) putString(ctx context.Context, s string) uint64 {
	address, view := in.alloc(ctx, len(s)+1)
	copy(view, s+"\x00")
	return address
}

func (in *instance) putFloats(ctx context.Context, numbers []float64) uint64 {
	address, view := in.alloc(ctx, 8*len(numbers))
	for i, x := range numbers {
		binary.LittleEndian.PutUint64(view[8*i:], math.Float64bits(x))
	}
	return address
}

func (in *instance) putInts(ctx context.Context, numbers []int32) uint64 {
	address, view := in.alloc(ctx, 4*len(numbers))
	for i, x := range numbers {
		binary.LittleEndian.PutUint32(view[4*i:], uint32(x))
	}
	return address
}

func (in *instance) getFloats(address uint64, n int) []float64 {
	view, numbers := in.view(address, 8*n), make([]float64, n)
	for i := range numbers {
		numbers[i] = math.Float64frombits(binary.LittleEndian.Uint64(view[8*i:]))
	}
	return numbers
}

// info returns the bits of one of the figures that HiGHS keeps about a run.
func (in *instance) info(ctx context.Context, getter string, solver uint64, name string) uint64 {
	address, view := in.alloc(ctx, 8)
	clear(view)
	in.call(ctx, getter, solver, in.putString(ctx, name), address)
	return binary.LittleEndian.Uint64(in.view(address, 8))
}
