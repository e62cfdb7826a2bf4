package requestlog

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/files/textfile"
)

// A Device is a request as a meter would send it, and where a file has it.
type Device struct {
	Line  int
	Meter string
	cycle.Request
}

// payload is a request's JSON form, with the key meter beside its own.
type payload map[string]json.RawMessage

// looksLikeJSON also matches JSON below a comment, which must not pass for a table.
var looksLikeJSON = regexp.MustCompile(`^\s*[{\[]|"meter"\s*:`)

// ReadDevices reads requests in the form of the MQTT payload, each with its meter: JSON objects, in
// a list or one after another, or a table whose columns are keys such as battery.percent.
func ReadDevices(path string) ([]Device, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	var devices []Device
	add := func(line int, p payload) error {
		d, err := p.device(line)
		if err != nil {
			return fmt.Errorf("%s: line %d: %w", path, line, err)
		}
		devices = append(devices, d)
		return nil
	}
	if looksLikeJSON.Match(text) {
		err = eachObject(path, text, add)
	} else {
		err = eachRow(path, add)
	}
	if err == nil && len(devices) == 0 {
		err = fmt.Errorf("%s: lists no device", path)
	}
	return devices, err
}

func (p payload) device(line int) (d Device, err error) {
	d.Line = line
	if json.Unmarshal(p["meter"], &d.Meter) != nil || d.Meter == "" {
		return d, errors.New("meter: is required, as text, and says whose device it is")
	}
	delete(p, "meter")
	text, err := json.Marshal(p)
	if err != nil {
		return d, err
	}
	d.Request, err = cycle.ParseRequest(text)
	if err == nil && (d.Cancel || d.Progress != nil || d.ChargeNow && d.Earliest.IsZero()) {
		err = errors.New("cancel, progress and charge_now without earliest depend on when they are sent, which a file does not say")
	}
	return d, err
}

func eachObject(path string, text []byte, add func(line int, p payload) error) error {
	line := 1
	for {
		// What stands between objects is the same to us whether they are in a list or not.
		object := bytes.TrimLeft(text, " \t\r\n,[]")
		line += bytes.Count(text[:len(text)-len(object)], []byte("\n"))
		if len(object) == 0 {
			return nil
		}
		var p payload
		decoder := json.NewDecoder(bytes.NewReader(object))
		if err := decoder.Decode(&p); err != nil {
			return fmt.Errorf("%s: line %d: expected a JSON object: %w", path, line, err)
		}
		if err := add(line, p); err != nil {
			return err
		}
		end := decoder.InputOffset()
		line, text = line+bytes.Count(object[:end], []byte("\n")), object[end:]
	}
}

func eachRow(path string, add func(line int, p payload) error) error {
	table, err := importer.ReadTable(path, "meter", "id", "kind")
	if err != nil {
		return err
	}
	for _, row := range table.Rows {
		p := payload{}
		for i, text := range row.Cells {
			if text == "" {
				continue
			}
			if i >= len(table.Header) || table.Header[i] == "" {
				return fmt.Errorf("%s: line %d: %q stands in a column without a name", path, row.Line, text)
			}
			key := strings.ToLower(table.Header[i])
			if !p.set(key, cellValue(key, text)) {
				return fmt.Errorf("%s: line %d: %s: is given twice", path, row.Line, key)
			}
		}
		if len(p) == 0 {
			continue
		}
		if err := add(row.Line, p); err != nil {
			return err
		}
	}
	return nil
}

// set gives a key its value, unless it has one. Dots in the key lead into objects.
func (p payload) set(key string, value json.RawMessage) bool {
	key, rest, nested := strings.Cut(key, ".")
	old, taken := p[key]
	if !nested {
		p[key] = value
		return !taken
	}
	inner := payload{}
	if taken && (json.Unmarshal(old, &inner) != nil || inner == nil) || !inner.set(rest, value) {
		return false
	}
	p[key], _ = json.Marshal(inner) // its values are valid JSON
	return true
}

var decimalComma = regexp.MustCompile(`^-?\d+,\d+$`)

// cellValue returns a cell as JSON. What is none is text, which the request's own checks then judge.
func cellValue(key, text string) json.RawMessage {
	value := text
	if lower := strings.ToLower(text); lower == "true" || lower == "false" {
		value = lower
	} else if decimalComma.MatchString(text) {
		value = strings.Replace(text, ",", ".", 1)
	}
	if json.Valid([]byte(value)) && !slices.Contains([]string{"meter", "id"}, key) {
		return json.RawMessage(value)
	}
	quoted, _ := json.Marshal(text) // text always can be
	return quoted
}
