// Package subjects spells MQTT topics as the NATS subjects that permissions are given in.
package subjects

import "strings"

var spelling = strings.NewReplacer("/", ".", "+", "*", "#", ">")

// OfTopics converts topic filters whose levels are neither empty nor dotted.
func OfTopics(filters []string) []string {
	var subjects []string
	for _, filter := range filters {
		subjects = append(subjects, spelling.Replace(filter))
		// In MQTT a/# takes in a itself, and NATS subscribes to both.
		if parent, ok := strings.CutSuffix(filter, "/#"); ok {
			subjects = append(subjects, spelling.Replace(parent))
		}
	}
	return subjects
}
