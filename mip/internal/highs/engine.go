package highs

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/experimental"

	"offpeak/internal/execmem"
)

// engine is HiGHS compiled to machine code, from which instances are made.
type engine struct {
	runtime wazero.Runtime
	module  wazero.CompiledModule
	idle    chan *instance
}

// shared is the process's one engine. Its fields are set once startLoading's channel is closed.
var shared struct {
	engine *engine
	err    error
}

var startLoading = sync.OnceValue(func() <-chan struct{} {
	done := make(chan struct{})
	go func() {
		defer close(done)
		shared.engine, shared.err = load()
	}()
	return done
})

// Load waits until HiGHS is ready or ctx ends.
func Load(ctx context.Context) error {
	select {
	case <-startLoading():
		return shared.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func load() (*engine, error) {
	wasm, err := Binary()
	if err != nil {
		return nil, err
	}
	if !execmem.Allowed() {
		fmt.Fprintln(os.Stderr, "offpeak:", execmem.Warning)
	}
	wasm = meter(wasm)
	if dir := cacheDir(); dir != "" {
		dir = filepath.Join(dir, "compiled")
		for range 2 {
			if cache, err := wazero.NewCompilationCacheWithDir(dir); err == nil {
				if e, err := compile(wasm, wazero.NewRuntimeConfig().WithCompilationCache(cache)); err == nil {
					return e, nil
				}
			}
			_ = os.RemoveAll(dir) // it may be damaged
		}
	}
	return compile(wasm, wazero.NewRuntimeConfig())
}

func compile(wasm []byte, config wazero.RuntimeConfig) (*engine, error) {
	cores := runtime.GOMAXPROCS(0)
	ctx := experimental.WithCompilationWorkers(context.Background(), cores)
	rt := wazero.NewRuntimeWithConfig(ctx, config.WithDebugInfoEnabled(false))
	module, err := rt.CompileModule(ctx, wasm)
	if err == nil {
		err = provideImports(ctx, rt, module)
	}
	if err != nil {
		rt.Close(ctx)
		return nil, fmt.Errorf("compiling HiGHS: %w", err)
	}
	return &engine{runtime: rt, module: module, idle: make(chan *instance, cores)}, nil
}

// maxIdleBytes is the most memory that an instance may hold and still be kept for
// reuse. WebAssembly memory never shrinks.
const maxIdleBytes = 64 << 20

// acquire returns an instance that behaves as a new one.
func (e *engine) acquire() (*instance, error) {
	select {
	case in := <-e.idle:
		in.reset()
		return in, nil
	default:
	}
	ctx := context.WithValue(context.Background(), clockKey{}, &clock{})
	module, err := e.runtime.InstantiateModule(ctx, e.module, wazero.NewModuleConfig().WithName("").WithStartFunctions(fnInitialize))
	if err != nil {
		return nil, fmt.Errorf("starting HiGHS: %w", err)
	}
	return newInstance(ctx, module), nil
}

func (e *engine) release(in *instance) {
	if in.err == nil && in.module.Memory().Size() <= maxIdleBytes {
		select {
		case e.idle <- in:
			return
		default:
		}
	}
	in.module.Close(context.Background())
}
