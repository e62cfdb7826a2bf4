package manual

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"offpeak/test/testenv"
)

// smaller stands for offpeak in a page's commands. A flag that is given again wins, which keeps the runs short.
// Pricing for stores is slow even in a few homes, so that is left to the tests of the simulator and of replay.
const smaller = `offpeak() {
  case "$*" in
    demo*) set -- "$@" --homes 4 --days 1 --effort 0.01 --buildings 0 --batteries 0 --tanks 0 ;;
    replay*--devices*) set -- "$@" --method base ;;
    solve*) set -- "$@" --effort 0.01 ;;
    simulate*) set -- "$@" --for 1s ;;
  esac
  $launch offpeak "$@"
}
`

// reader follows a page in a copy of the shipped files, with the daemon on free ports.
type reader struct {
	t           *testing.T
	folder      string
	environment []string
	ports       *strings.Replacer
}

func newReader(t *testing.T, folder string) *reader {
	port := func() string { return strings.TrimPrefix(testenv.FreeAddress(t), "127.0.0.1:") }
	mqtt := port()
	return &reader{
		t: t, folder: folder,
		environment: append(os.Environ(), "PATH="+filepath.Dir(testenv.Binary(t))+":"+os.Getenv("PATH"),
			"TMPDIR="+t.TempDir(), "VARIABLES="+filepath.Join(t.TempDir(), "variables")),
		ports: strings.NewReplacer(":1883", ":"+mqtt, "-p 1883", "-p "+mqtt, ":8080", ":"+port()),
	}
}

// shell returns a shell that has the variables of the earlier ones.
func (r *reader) shell(launch, script string) *exec.Cmd {
	const frame = `touch "$VARIABLES"; . "$VARIABLES"; set -a; launch=%s; %s%sexport -p >"$VARIABLES"`
	cmd := exec.CommandContext(r.t.Context(), "sh", "-ec", fmt.Sprintf(frame, launch, smaller, r.ports.Replace(script)))
	cmd.Dir, cmd.Env = r.folder, r.environment
	return cmd
}

// follow runs a block of commands. One that goes on until Ctrl-C is left running.
func (r *reader) follow(block string) string {
	r.t.Helper()
	switch {
	case strings.Contains(block, "sudo "), strings.Contains(block, "make "):
		return ""
	case strings.Contains(block, "offpeak serve"):
		r.serve(block)
		return ""
	case strings.Contains(block, "--watch"):
		demo := testenv.Start(r.t, r.shell("exec", block))
		testenv.Eventually(r.t, "the demo prints its address", func() bool { return strings.Contains(demo.Log(), "http://127.0.0.1:") })
		demo.Kill()
		return demo.Log()
	}
	output, err := r.shell("command", block).CombinedOutput()
	if err != nil {
		r.t.Fatalf("%s%v: %s", block, err, output)
	}
	// A test types faster than a reader, so it waits for the daemon to take in what was published.
	if strings.Contains(block, "/reading") {
		r.await("offpeak settle --to $month-28\n", "h1")
	}
	if strings.Contains(block, `"id": "tank"`) {
		r.await("offpeak history schedules $(TZ=Europe/Berlin date -I)\n", "tank")
	}
	return string(output)
}

func (r *reader) serve(block string) {
	config := filepath.Join(r.folder, "offpeak.yaml")
	text, err := os.ReadFile(config)
	must(r.t, err)
	must(r.t, os.WriteFile(config, []byte(r.ports.Replace(string(text))), 0o600))
	testenv.Start(r.t, r.shell("exec", block))
	r.await("offpeak status\n", "running")
}

func (r *reader) await(command, text string) {
	testenv.Eventually(r.t, command+"prints "+text, func() bool {
		output, _ := r.shell("command", command).Output()
		return strings.Contains(string(output), text)
	})
}

func TestTheGuidesWork(t *testing.T) {
	testenv.Program(t, "mosquitto_pub")
	for name, promised := range map[string][]string{
		"README.md":               {`"id":"ev"`, "peak_cut_percent"},
		"docs/guides/simulate.md": {"Highest peak", "no new requests", "95 % interval"},
		"docs/guides/replay.md":   {"day_night", "saving_percent", "hours_over_limit", "discomfort"},
		"docs/guides/pilot.md":    {"active", "Due in all: 3.30 EUR", `"level_unit":"celsius"`},
	} {
		t.Run(filepath.Base(name), func(t *testing.T) {
			t.Parallel()
			folder, pages := shipped(t)
			r, printed := newReader(t, folder), ""
			for _, block := range fence.FindAllStringSubmatch(pages[name], -1) {
				switch block[1] {
				case "sh":
					printed += r.follow(block[2])
				case "text":
					promised = append(promised, block[2])
				}
			}
			for _, text := range promised {
				if !strings.Contains(printed, text) {
					t.Errorf("nothing printed %q", text)
				}
			}
		})
	}
}
