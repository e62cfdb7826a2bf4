package mapping

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
)

// Action is what a command makes a device do.
type Action string

// The actions. Release gives a charger back the state and current that it had, and
// switches off a relay whose timer cannot be trusted when the gateway ends.
const (
	On      Action = "on"
	Off     Action = "off"
	Release Action = "release"
)

// Command is one message of an action. Its payload may hold {seconds}, {amps} and
// {state}, and a number may have a whole one added, as in {seconds+100}.
type Command struct {
	To      Action `yaml:"to"`
	Topic   string `yaml:"topic"`
	Payload string `yaml:"payload"`
}

var placeholder = regexp.MustCompile(`\{(\w+)(\+\d+)?\}`)

func (c Command) check() error {
	if actions := []Action{On, Off, Release}; !slices.Contains(actions, c.To) {
		return fmt.Errorf("to: must be one of %s, not %q", list(actions), c.To)
	}
	if !ValidTopic(c.Topic) {
		return fmt.Errorf("topic: %q is not a topic such as home/boiler/set", c.Topic)
	}
	for _, found := range placeholder.FindAllStringSubmatch(c.Payload, -1) {
		if !slices.Contains([]string{"seconds", "amps", "state"}, found[1]) {
			return fmt.Errorf("payload: %s is none of {seconds}, {amps}, {state}, {topic} and {channel}", found[0])
		}
	}
	return nil
}

// Arguments fill a payload's placeholders.
type Arguments struct {
	Seconds, Amps float64
	State         string
}

// Message is one for the home's broker.
type Message struct {
	Topic, Payload string
	Retain         bool
}

// Messages returns an action's commands, in order. None is retained, or a device
// would obey it again whenever it connects.
func (m Mapping) Messages(action Action, args Arguments) []Message {
	var messages []Message
	for _, c := range m.Send {
		if c.To == action {
			messages = append(messages, Message{Topic: c.Topic, Payload: placeholder.ReplaceAllStringFunc(c.Payload, args.fill)})
		}
	}
	return messages
}

func (a Arguments) fill(text string) string {
	found := placeholder.FindStringSubmatch(text)
	number, _ := strconv.ParseFloat(found[2], 64) // 0 if nothing is added
	switch found[1] {
	case "seconds":
		number += a.Seconds
	case "amps":
		number += a.Amps
	default:
		return a.State
	}
	return strconv.FormatFloat(number, 'f', -1, 64)
}
