package meters

import (
	"strings"

	"offpeak/internal/cycle"
)

// Kind is the last level of a topic, which says what its payload is.
type Kind string

// The kinds of topic. Prices and status belong to a site, the others to a meter.
const (
	KindRequest  Kind = "request"
	KindReceipt  Kind = "receipt"
	KindSchedule Kind = "schedule"
	KindReading  Kind = "reading"
	KindPrices   Kind = "prices"
	KindStatus   Kind = "status"
)

const (
	topicRoot    = "offpeak/v1/"
	daemonPrefix = "offpeakd-"
)

// SiteTopic returns the topic of a site's prices or status.
func SiteTopic(site string, kind Kind) string {
	return topicRoot + site + "/" + string(kind)
}

// MeterTopic returns one of a meter's own topics.
func MeterTopic(site, meter string, kind Kind) string {
	return meterRoot(site, meter) + "/" + string(kind)
}

func meterRoot(site, meter string) string {
	return topicRoot + site + "/meters/" + meter
}

// parseMeterTopic is the inverse of MeterTopic for one site.
func parseMeterTopic(site, topic string) (meter string, kind Kind, ok bool) {
	rest, inSite := strings.CutPrefix(topic, meterRoot(site, ""))
	meter, last, _ := strings.Cut(rest, "/")
	return meter, Kind(last), inSite && ValidID(meter) && ValidID(last)
}

// ValidID reports whether a site or meter id is 1 to 64 characters from [A-Za-z0-9_-].
func ValidID(id string) bool { return cycle.ValidID(id) }

// Username returns the name that a meter logs in with, which is also its client id.
func Username(site, meter string) string { return meter + "@" + site }

// ParseUsername is the inverse of Username.
func ParseUsername(username string) (site, meter string, ok bool) {
	meter, site, _ = strings.Cut(username, "@")
	return site, meter, ValidID(site) && ValidID(meter)
}

// daemonID is the client id of a site's link. It names the site and not the daemon,
// so that requests queued at the broker follow a site that moves.
func daemonID(site string) string { return daemonPrefix + site }

func isDaemonID(clientID string) bool {
	site, ok := strings.CutPrefix(clientID, daemonPrefix)
	return ok && ValidID(site)
}

// Permissions returns the topic filters that a meter may publish to and subscribe to.
func Permissions(site, meter string) (publish, subscribe []string) {
	publish = []string{MeterTopic(site, meter, KindRequest), MeterTopic(site, meter, KindReading)}
	subscribe = []string{
		meterRoot(site, meter) + "/#",
		SiteTopic(site, KindPrices),
		SiteTopic(site, KindStatus),
	}
	return publish, subscribe
}
