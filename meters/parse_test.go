package meters

import (
	"bufio"
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"offpeak/internal/tlsfiles"
)

const goodReading = `{"start":"2027-01-05T18:00:00+01:00","end":"2027-01-05T18:15:00+01:00","kwh":1.5}`

func TestParseReading(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"1.5", "0", ""},
		{"1.5", `-0.4,"volts":230`, ""},
		{"1.5", "1500", "watt-hours"},
		{"1.5", `"1.5"`, ""},
		{"1.5", `"NaN"`, "kwh: must be a number"},
		{"1.5", "null", "kwh: is missing"},
		{"18:00:00+01:00", "18:00:00", "start:"},
		{"2027-01-05T18:00", "1970-01-01T00:00", "start:"},
		{"18:15", "18:00", "not after start"},
		{"01-05T18:15", "03-05T18:15", "32 days"},
		{"{", "[", "not a JSON object"},
		{"{", "{" + strings.Repeat(" ", MaxPayloadBytes), "limit"},
	} {
		_, err := ParseReading([]byte(strings.Replace(goodReading, c.old, c.new, 1)))
		wantMessage(t, err, c.want)
	}
}

func wantMessage(t *testing.T, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("error = %v, want %q", err, want)
	}
}

func TestConfigErrorsNameTheKey(t *testing.T) {
	password := filepath.Join(t.TempDir(), "password")
	must(t, os.WriteFile(password, []byte("secret\r\n"), 0o600))
	const url = "mqtt://127.0.0.1"
	for _, c := range []struct {
		config Config
		want   string
	}{
		{Config{Anonymous: true}, ""},
		{Config{Listen: "[::1]:1883", Anonymous: true}, ""},
		{Config{URL: "tcp://localhost:1883", Anonymous: true}, ""},
		{Config{URL: url, PasswordFile: password, Mosquitto: Mosquitto{Dir: "logins"}}, ""},
		{Config{Listen: ":1883", Anonymous: true}, "mqtt.anonymous"},
		{Config{Listen: "0.0.0.0:1883", Anonymous: true}, "mqtt.anonymous"},
		{Config{URL: url + ",mqtt://broker.example", Anonymous: true}, "mqtt.anonymous"},
		{Config{Listen: "1883"}, "mqtt.listen"},
		{Config{Listen: "127.0.0.1:70000"}, "mqtt.listen"},
		{Config{Listen: ":1883", URL: url}, "not both"},
		{Config{URL: "http://127.0.0.1"}, "mqtt.url"},
		{Config{URL: "mqtt://me:secret@127.0.0.1"}, "mqtt.url: must not hold a login"},
		{Config{Username: "me"}, "need url"},
		{Config{TLS: tlsfiles.Files{CertFile: password}}, "mqtt.tls"},
		{Config{TLS: tlsfiles.Files{CertFile: password, KeyFile: password}}, "mqtt.tls"},
		{Config{URL: url, TLS: tlsfiles.Files{CAFile: password}}, "mqtts://"},
		{Config{URL: url, PasswordFile: password + ".missing"}, "mqtt.password_file"},
		{Config{URL: url, Mosquitto: Mosquitto{Dir: "logins"}}, "mqtt.password_file"},
	} {
		wantMessage(t, c.config.Validate(), c.want)
	}
}

func TestSecretsAreSalted(t *testing.T) {
	hash := HashSecret("secret")
	if !SecretMatches(hash, "secret") || SecretMatches(hash, "Secret") || SecretMatches("", "") || hash == HashSecret("secret") {
		t.Errorf("%s must match its secret alone, and differ from the next hash", hash)
	}
}

// seed adds the examples, and the same 300 mutations of each on every run.
func seed(f *testing.F, examples ...string) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, example := range examples {
		f.Add([]byte(example))
		for range 300 {
			mutant := []byte(example)
			for range 1 + random.IntN(3) {
				at := random.IntN(len(mutant))
				switch random.IntN(3) {
				case 0:
					mutant[at] = byte(random.UintN(256))
				case 1:
					mutant = slices.Insert(mutant, at, example[random.IntN(len(example))])
				case 2:
					mutant = slices.Delete(mutant, at, at+1)
				}
			}
			f.Add(mutant)
		}
	}
}

func FuzzParseReading(f *testing.F) {
	seed(f, goodReading)
	f.Fuzz(func(t *testing.T, payload []byte) {
		reading, err := ParseReading(payload)
		if err != nil {
			return
		}
		written, err := json.Marshal(reading)
		must(t, err)
		again, err := ParseReading(written)
		if err != nil || !again.Start.Equal(reading.Start) || !again.End.After(again.Start) || again.KWh != reading.KWh {
			t.Errorf("%+v came back as %+v, %v", reading, again, err)
		}
	})
}

func FuzzNames(f *testing.F) {
	seed(f, "offpeak/v1/elm/meters/h1/request", "h1@elm", "offpeakd-elm")
	f.Fuzz(func(t *testing.T, input []byte) {
		const special = "/+#.*>@: \n\x00"
		text := string(input)
		if meter, kind, ok := parseMeterTopic("elm", text); ok && (MeterTopic("elm", meter, kind) != text || strings.ContainsAny(meter, special)) {
			t.Errorf("topic %q gave %q and %q", text, meter, kind)
		}
		if site, meter, ok := ParseUsername(text); ok && (Username(site, meter) != text || strings.ContainsAny(site+meter, special) || isDaemonID(text)) {
			t.Errorf("username %q gave %q and %q", text, site, meter)
		}
	})
}

func FuzzParseNodes(f *testing.F) {
	seed(f, "mqtts://broker.example:8883, mqtt://[::1]")
	f.Fuzz(func(t *testing.T, input []byte) {
		nodes, err := parseNodes(string(input))
		if err == nil && (len(nodes) == 0 || slices.ContainsFunc(nodes, func(n node) bool { return n.host == "" || n.port == "" })) {
			t.Errorf("%q gave %+v", input, nodes)
		}
	})
}

func FuzzReadClipped(f *testing.F) {
	var stream bytes.Buffer
	for _, size := range []int{3, 200, 0} {
		packet := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
		packet.TopicName, packet.Payload = "t", make([]byte, size)
		if err := packet.Write(&stream); err != nil {
			f.Fatal(err)
		}
	}
	seed(f, stream.String())
	f.Fuzz(func(t *testing.T, input []byte) {
		const limit = 100 // so that the length takes one byte
		for in := bufio.NewReader(bytes.NewReader(input)); ; {
			packet, err := readClipped(in, limit)
			if err != nil {
				return
			}
			if body := packet[2:]; int(packet[1]) != len(body) || len(body) > limit || !bytes.Contains(input, body) {
				t.Fatalf("% x is not a whole packet within the limit", packet)
			}
		}
	})
}
