package gateway

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"go.yaml.in/yaml/v3"

	"offpeak/internal/gateway/mapping"
	"offpeak/internal/safetext"
)

// Check reads the files that the configuration names, and prints it in full.
func Check(config Config, out io.Writer) error {
	if _, err := config.Offpeak.endpoint("offpeak"); err != nil {
		return err
	}
	if _, err := config.Home.endpoint("home"); err != nil {
		return err
	}
	fmt.Fprintln(out, "# The configuration is valid. With its presets and defaults written out, it is:")
	encoder := yaml.NewEncoder(out)
	encoder.SetIndent(2)
	return encoder.Encode(config)
}

// Listen prints each message of the configured devices, or with all of any topic, and
// how it is read, until ctx ends. It publishes nothing, and may run beside the gateway.
func Listen(ctx context.Context, config Config, all bool, out io.Writer) error {
	endpoint, err := config.Home.endpoint("home")
	if err != nil {
		return err
	}
	l := &listener{out: out, zone: config.zone, mappings: map[string]mapping.Mapping{meterName: config.Meter}, read: map[string]bool{}}
	for _, d := range config.Devices {
		l.mappings[d.ID] = d.Mapping
	}
	link := &homeLink{
		endpoint: endpoint, clientID: "offpeak-" + rand.Text()[:12], log: slog.Default(), topics: config.topics(), receive: l.print,
	}
	if all || len(link.topics) == 0 {
		link.topics = []string{"#"}
	}
	fmt.Fprintf(out, "Listening at %s.\n", endpoint.URL)
	if err := link.serve(ctx); err != nil {
		return fmt.Errorf("the home's broker at %s: %w", endpoint.URL, err)
	}
	l.summarize()
	return nil
}

// meterName is not a valid id, so no device has it.
const meterName = "the meter"

type listener struct {
	zone     *time.Location
	mappings map[string]mapping.Mapping

	mu   sync.Mutex
	out  io.Writer
	read map[string]bool
}

func (l *listener) print(topic string, payload []byte, retained bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	note := ""
	if retained {
		note = " (retained)"
	}
	fmt.Fprintf(l.out, "%s %s%s %#.400q\n", time.Now().In(l.zone).Format(time.TimeOnly), safetext.Line(topic), note, payload)
	for _, name := range slices.Sorted(maps.Keys(l.mappings)) {
		values, err := l.mappings[name].Parse(topic, payload)
		for _, v := range values {
			fmt.Fprintf(l.out, "    %s: %s\n", name, safetext.Line(v.String()))
		}
		switch {
		case err != nil:
			fmt.Fprintf(l.out, "    %s: cannot read %s\n", name, safetext.Line(err.Error()))
		case len(values) == 0 && l.mappings[name].Listens(topic):
			fmt.Fprintf(l.out, "    %s: none of its paths is in this message\n", name)
		case len(values) > 0 && retained && name == meterName:
			fmt.Fprintf(l.out, "    %s: not counted, since a retained message's age is unknown\n", name)
		}
		l.read[name] = l.read[name] || len(values) > 0
	}
}

func (l *listener) summarize() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(l.mappings)) {
		if topics := l.mappings[name].Topics(); len(topics) > 0 && !l.read[name] {
			fmt.Fprintf(l.out, "Nothing was read from %s, on %q. With --all you see every topic.\n", name, topics)
		}
	}
}
