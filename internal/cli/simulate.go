package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"offpeak/internal/cli/service"
	"offpeak/internal/files/strictyaml"
	"offpeak/internal/files/textfile"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/tlsfiles"
	"offpeak/simulator"
)

// Simulate is `offpeak simulate`.
type Simulate struct {
	// Options has what flags set directly. Run fills in the rest.
	Options       simulator.JoinOptions
	Neighbourhood Neighbourhood
	TimeZone      string
	TLS           tlsfiles.Files
	// Duration is how long to run once the meters have joined. 0 means until ctx ends.
	Duration time.Duration
}

// Run joins the meters to a daemon. On SIGHUP they leave, and join again with the files read afresh.
func (s *Simulate) Run(ctx context.Context, console Console) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	stopping := func() {}
	defer func() { stopping() }()
	s.Options.Log = console.logger(slog.LevelInfo)
	s.Options.Ready = sync.OnceFunc(func() {
		stopping = service.Ready(ctx, nil)
		if s.Duration != 0 {
			time.AfterFunc(s.Duration, stop)
		}
	})
	return service.RerunOnReload(ctx, s.Options.Log, func(ctx context.Context) error { return s.join(ctx, console.Out) })
}

func (s *Simulate) join(ctx context.Context, w io.Writer) (err error) {
	options := s.Options
	if options.Neighbourhood, err = s.Neighbourhood.load(); err != nil {
		return err
	}
	if options.Zone, err = time.LoadLocation(s.TimeZone); err != nil {
		return fmt.Errorf("--time-zone: %q is not a zone such as Europe/Berlin", s.TimeZone)
	}
	if options.TLS, err = s.TLS.Client(); err != nil {
		return err
	}
	return simulator.Join(ctx, options, w)
}

// Neighbourhood is the flags that describe generated homes.
type Neighbourhood struct {
	// Path is a YAML file. Without one, the defaults apply.
	Path string
	// Homes and Seed, unless nil, replace the file's.
	Homes *int
	Seed  *uint64
	Shares
}

func (n Neighbourhood) load() (neighbourhood.Config, error) {
	config := neighbourhood.Default()
	if n.Path != "" {
		text, err := textfile.Read(n.Path)
		if err != nil {
			return config, err
		}
		err = strictyaml.Decode(text, &config)
		if err == nil {
			err = config.Validate()
		}
		if err != nil {
			return config, fmt.Errorf("%s: %w", n.Path, err)
		}
	}
	config.Homes, config.Seed = *cmp.Or(n.Homes, &config.Homes), *cmp.Or(n.Seed, &config.Seed)
	if err := n.apply(&config); err != nil {
		return config, err
	}
	return config, config.Validate()
}
