package meters

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// restart leaves a retained schedule and a queued request in a store, changes that store, and opens it again.
func restart(t *testing.T, change func(path string) error) (*Broker, *Link) {
	t.Parallel()
	options := Options{StoreDir: t.TempDir()}
	b := openBroker(t, Config{Anonymous: true}, options)
	link := openLink(t, b)
	must(t, link.Publish(t.Context(), Schedule{Plan: "kept"}.To("elm", "h1")))
	link.Close()
	meter, _ := plain(t, b.URL(), "h1")
	must(t, meter.send(t.Context(), requestTopic, false, []byte("queued")))
	b.Close()
	must(t, filepath.WalkDir(options.StoreDir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		return change(path)
	}))
	b = openBroker(t, Config{Anonymous: true}, options)
	return b, openLink(t, b)
}

func TestQueueOutlivesARestart(t *testing.T) {
	_, link := restart(t, func(string) error { return nil })
	if got := take(t, link, 1)[0].Payload; string(got) != "queued" {
		t.Errorf("got %q", got)
	}
}

func TestDamagedStoreDoesNotSilenceTheBroker(t *testing.T) {
	for _, part := range []string{"/", "meta.inf", "meta.sum", "obs/", "o.dat", ".blk", "$MQTT_sess", "$MQTT_msgs/msgs", "$MQTT_rmsgs"} {
		for name, content := range map[string]string{"empty": "", "garbage": strings.Repeat("garbage", 100)} {
			t.Run(name+" "+part, func(t *testing.T) {
				b, link := restart(t, func(path string) error {
					if !strings.Contains(filepath.ToSlash(path), part) {
						return nil
					}
					return os.WriteFile(path, []byte(content), 0o600)
				})
				must(t, link.Publish(t.Context(), Schedule{Plan: "again"}.To("elm", "h1")))
				meter, _ := plain(t, b.URL(), "h1")
				must(t, meter.send(t.Context(), requestTopic, false, []byte("fresh")))
				for fresh := false; !fresh; {
					for _, m := range take(t, link, 1) {
						fresh = fresh || string(m.Payload) == "fresh"
					}
				}
			})
		}
	}
}
