// Package strictyaml decodes YAML so that every error names its line and key.
//
// The YAML library names Go types instead, drops the fraction of a number meant
// for an integer, and stops looking for unknown keys below a custom unmarshaler.
package strictyaml

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// maxNodes bounds the walk, since aliases can nest without end.
const maxNodes = 1 << 21

// Decode fills into from one YAML document. Keys that are absent keep their values.
// A section or a list may be left empty, but a single value may not.
func Decode[T any](text []byte, into *T) error {
	decoder := yaml.NewDecoder(bytes.NewReader(unpaste(text)))
	var document yaml.Node
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return errors.New("the file is empty")
	} else if err != nil {
		return explain(text, err)
	}
	for {
		var next yaml.Node
		if err := decoder.Decode(&next); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if !isNull(next.Content[0]) {
			return fmt.Errorf("line %d: a second document begins; remove the ---", next.Line)
		}
	}
	if err := new(checker).check(document.Content[0], reflect.TypeFor[T](), ""); err != nil {
		return err
	}
	return document.Decode(into)
}

type checker struct{ nodes int }

func (c *checker) check(node *yaml.Node, want reflect.Type, path string) error {
	node = resolve(node)
	c.nodes++
	if c.nodes > maxNodes || len(path) > 1000 {
		return errors.New("aliases nest too deeply")
	}
	optional := want.Kind() == reflect.Pointer
	for want.Kind() == reflect.Pointer {
		want = want.Elem()
	}
	switch {
	case isNull(node) && (isSection(want) || optional && node.Value != ""): // "null" unsets an optional value
		return nil
	case isNull(node):
		return fault(node, path, "has no value; give "+describe(want)+", or remove the key")
	case node.Kind == yaml.MappingNode && want.Kind() == reflect.Map:
		for pair := range slices.Chunk(node.Content, 2) {
			if isNull(resolve(pair[1])) {
				return c.check(pair[1], want.Elem(), path+"."+pair[0].Value)
			}
		}
	case node.Kind == yaml.MappingNode && hasKeys(want):
		return c.checkKeys(node, want, path, 0)
	case node.Kind == yaml.SequenceNode && want.Kind() == reflect.Slice:
		for i, item := range node.Content {
			itemPath := fmt.Sprintf("%s[%d]", path, i)
			if isNull(resolve(item)) {
				return fault(item, itemPath, "is empty")
			}
			if err := c.check(item, want.Elem(), itemPath); err != nil {
				return err
			}
		}
		return nil
	}
	return checkValue(node, want, path)
}

func (c *checker) checkKeys(node *yaml.Node, want reflect.Type, path string, merges int) error {
	c.nodes++
	if c.nodes > maxNodes || merges > 100 {
		return errors.New("aliases nest too deeply")
	}
	known := keysOf(want)
	seen := map[string]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		key, value := resolve(pair[0]), resolve(pair[1])
		keyPath := strings.TrimPrefix(path+"."+key.Value, ".")
		if line, twice := seen[key.Value]; twice {
			return fault(key, keyPath, fmt.Sprintf("is already set on line %d", line))
		}
		seen[key.Value] = key.Line

		if key.Tag == "!!merge" {
			merged := []*yaml.Node{value}
			if value.Kind == yaml.SequenceNode {
				merged = value.Content
			}
			for _, other := range merged {
				if resolve(other).Kind != yaml.MappingNode {
					return fault(key, keyPath, "must name keys with their values")
				}
				if err := c.checkKeys(resolve(other), want, path, merges+1); err != nil {
					return err
				}
			}
			continue
		}
		field, ok := known[key.Value]
		if !ok {
			return fault(key, keyPath, "unknown key; "+advise(key.Value, slices.Sorted(maps.Keys(known))))
		}
		if err := c.check(value, field, keyPath); err != nil {
			return err
		}
	}
	return nil
}

var decimalComma = regexp.MustCompile(`^-?\d+,\d+$`)

func checkValue(node *yaml.Node, want reflect.Type, path string) error {
	err := node.Decode(reflect.New(want).Interface())
	var mismatch *yaml.TypeError
	if err != nil && !errors.As(err, &mismatch) {
		return fault(node, path, err.Error())
	}
	var number float64
	if node.Tag == "!!float" && want.Kind() != reflect.String && node.Decode(&number) == nil {
		if math.IsNaN(number) || math.IsInf(number, 0) {
			return fault(node, path, "must be a finite number, not "+node.Value)
		}
		if isInteger(want) && number != math.Trunc(number) {
			return fault(node, path, "must be a whole number, not "+node.Value)
		}
	}
	if err == nil {
		return nil
	}
	problem := "must be " + describe(want)
	// Text given in place of a section may be a URL with a password in it.
	if node.Kind == yaml.ScalarNode && want.Kind() != reflect.Struct {
		problem += fmt.Sprintf(", not %q", node.Value)
	}
	if decimalComma.MatchString(node.Value) {
		problem += "; write decimals with a point"
	}
	return fault(node, path, problem)
}

func fault(node *yaml.Node, path, problem string) error {
	if path == "" {
		path = "the file"
	}
	return fmt.Errorf("line %d: %s: %s", node.Line, path, problem)
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Tag == "!!null" }

func hasKeys(t reflect.Type) bool { return t.Kind() == reflect.Struct && len(keysOf(t)) > 0 }

func isSection(t reflect.Type) bool {
	return hasKeys(t) || t.Kind() == reflect.Slice || t.Kind() == reflect.Map
}

func isInteger(t reflect.Type) bool { return t.Kind() >= reflect.Int && t.Kind() <= reflect.Uint64 }

// keysOf returns the type behind each key of a struct.
func keysOf(t reflect.Type) map[string]reflect.Type {
	keys := map[string]reflect.Type{}
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		switch {
		case strings.Contains(options, "inline"):
			maps.Copy(keys, keysOf(field.Type))
		case name != "" && name != "-":
			keys[name] = field.Type
		}
	}
	return keys
}

func describe(t reflect.Type) string {
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Duration]():
		return "a length of time such as 90s or 10m"
	case isInteger(t):
		return "a whole number"
	case kind == reflect.Float64:
		return "a number"
	case kind == reflect.Bool:
		return "true or false"
	case kind == reflect.String:
		return "text"
	case kind == reflect.Slice || kind == reflect.Array:
		return "a list"
	}
	return "keys with their values"
}
