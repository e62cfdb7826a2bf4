package mapping

import "strings"

// matches reports whether an MQTT filter takes a topic.
func matches(filter, topic string) bool {
	wanted, levels := strings.Split(filter, "/"), strings.Split(topic, "/")
	for i, level := range wanted {
		if level == "#" {
			return true
		}
		if i == len(levels) || level != "+" && level != levels[i] {
			return false
		}
	}
	return len(wanted) == len(levels)
}

// validFilter matters because a broker answers a malformed filter by closing the connection.
func validFilter(filter string) bool {
	levels := strings.Split(filter, "/")
	for i, level := range levels {
		wildcard := level == "+" || level == "#" && i == len(levels)-1
		if !wildcard && strings.ContainsAny(level, "+#{}\x00\t\r\n") {
			return false
		}
	}
	return filter != ""
}

// ValidTopic reports whether a message can be published to topic.
func ValidTopic(topic string) bool { return validFilter(topic) && !strings.ContainsAny(topic, "+#") }
