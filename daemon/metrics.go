package daemon

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"offpeak/internal/alert"
	"offpeak/internal/cycle"
	"offpeak/internal/login"
)

// metrics name sites but never meters, so they say nothing about a household.
type metrics struct {
	registry *prometheus.Registry

	faults, requests, readings, plans, published, dropped   *prometheus.CounterVec
	connected, chargers, firmUntil, peakKW, netRevenue, gap *prometheus.GaugeVec
	standing, gain, mostGain                                *prometheus.GaugeVec
	commitSeconds, solveSeconds                             prometheus.Histogram
	signInsRefused                                          *prometheus.CounterVec
	reloadFailures, loginFailures                           prometheus.Counter
}

func newMetrics(databaseBytes func() float64) *metrics {
	registry := prometheus.NewRegistry()
	prefixed := prometheus.WrapRegistererWithPrefix("offpeak_", registry)
	prefixed.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(prefixed)
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "database_bytes", Help: "Size of the database file."}, databaseBytes)

	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return add.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, append([]string{"site"}, labels...))
	}
	gauge := func(name, help string) *prometheus.GaugeVec {
		return add.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, []string{"site"})
	}
	histogram := func(name, help string, from float64) prometheus.Histogram {
		return add.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: prometheus.ExponentialBuckets(from, 2, 13)})
	}
	signInsRefused := add.NewCounterVec(prometheus.CounterOpts{
		Name: "sign_ins_refused_total", Help: "Sign-ins over HTTP that were refused, by where and by whether they were throttled.",
	}, []string{"door", "throttled"})
	for _, door := range login.Doors { // from zero, so that an alert sees the first increase
		signInsRefused.WithLabelValues(string(door), "false")
		signInsRefused.WithLabelValues(string(door), "true")
	}
	return &metrics{
		signInsRefused: signInsRefused,
		registry:       registry,
		faults:         counter("faults_total", "Faults met, by kind.", "fault"),
		requests:       counter("requests_total", "Requests answered, by the receipt's status.", "status"),
		readings:       counter("readings_total", "Readings received, by whether they were stored.", "status"),
		plans:          counter("plans_total", "Plans stored, by whether they are a fallback.", "fallback"),
		published:      counter("published_total", "Messages published."),
		dropped:        counter("dropped_total", "Messages thrown away for a malformed meter id or a full inbox."),
		standing:       add.NewGaugeVec(prometheus.GaugeOpts{Name: "fault_standing", Help: "1 while a lasting fault stands."}, []string{"site", "fault"}),
		connected:      gauge("broker_connected", "1 while the site is connected to the broker."),
		chargers:       gauge("chargers_connected", "OCPP chargers that are connected."),
		firmUntil:      gauge("prices_firm_until_seconds", "Unix time at which the firm prices end."),
		peakKW:         gauge("plan_peak_kw", "Peak of the latest plan."),
		netRevenue:     gauge("plan_net_revenue", "Net revenue of the latest plan."),
		gap:            gauge("plan_gap_ratio", "Proven gap of the latest plan."),
		gain:           gauge("plan_gain", "Net revenue of the latest plan above the base case's."),
		mostGain:       gauge("plan_most_gain", "The most gain that the latest plan's bound allows."),
		commitSeconds:  histogram("commit_seconds", "Time to put a batch of messages on disk.", 0.001),
		solveSeconds:   histogram("solve_seconds", "Time to solve a plan.", 0.25),
		reloadFailures: add.NewCounter(prometheus.CounterOpts{Name: "reload_failures_total", Help: "Configurations refused on reload."}),
		loginFailures:  add.NewCounter(prometheus.CounterOpts{Name: "login_failures_total", Help: "Logins refused, at the broker or over HTTP."}),
	}
}

func (m *metrics) countRefusal(door login.Door, throttled bool) {
	m.loginFailures.Inc()
	m.signInsRefused.WithLabelValues(string(door), strconv.FormatBool(throttled)).Inc()
}

// addSite starts the fault counters at zero, so that an alert sees the first increase.
func (m *metrics) addSite(site string) {
	for _, kind := range faults {
		m.faults.WithLabelValues(site, string(kind))
	}
	m.connected.WithLabelValues(site)
}

func (m *metrics) showPlan(site string, plan cycle.Plan) {
	m.firmUntil.WithLabelValues(site).Set(float64(max(0, plan.FirmUntil.Unix())))
	m.peakKW.WithLabelValues(site).Set(plan.Planned.PeakKW)
	m.netRevenue.WithLabelValues(site).Set(plan.Planned.NetRevenue)
	m.gap.WithLabelValues(site).Set(plan.Gap)
	if gain := plan.ProvenGain(); gain != nil {
		m.gain.WithLabelValues(site).Set(gain.Planned)
		m.mostGain.WithLabelValues(site).Set(gain.Most)
	} else {
		m.gain.DeleteLabelValues(site)
		m.mostGain.DeleteLabelValues(site)
	}
}

func (m *metrics) showStanding(site string, ledger *alert.Ledger) {
	standing := map[string]float64{}
	for _, e := range ledger.Standing {
		standing[e.Kind] = 1
	}
	for _, l := range lastingFaults {
		m.standing.WithLabelValues(site, string(l.kind)).Set(standing[string(l.kind)])
	}
}

// removeSite drops the gauges of a site that is no longer served here.
func (m *metrics) removeSite(site string) {
	m.standing.DeletePartialMatch(prometheus.Labels{"site": site})
	for _, gauge := range []*prometheus.GaugeVec{m.connected, m.chargers, m.firmUntil, m.peakKW, m.netRevenue, m.gap, m.gain, m.mostGain} {
		gauge.DeleteLabelValues(site)
	}
}
