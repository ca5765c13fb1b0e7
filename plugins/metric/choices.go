package metric

import (
	"fmt"
	"math"
	"strings"
)

const (
	etx           = "etx"
	hop           = "hop"
	latencyMetric = "latency"
	signal        = "signal"
	airtime       = "airtime"
	energy        = "energy"
)

// Choice is one of the bundled metrics.
type Choice struct {
	Name    string `json:"name"`
	Summary string `json:"summary"`
	// factor says what to multiply a link's ETX by, if that is known. It is nil
	// for a metric that measures nothing.
	factor func(*plugin, *link) (float64, bool)
}

// Choices lists the bundled metrics.
func Choices() []Choice {
	return []Choice{
		{etx, "expected transmissions, from lost packets", nil},
		{hop, "every link costs 1", nil},
		{latencyMetric, "round-trip time", (*plugin).latencyFactor},
		{signal, "received signal strength", (*plugin).signalFactor},
		{airtime, "time on the air, from the bit rate", (*plugin).airtimeFactor},
		{energy, "dearer as this node's battery drains", (*plugin).energyFactor},
	}
}

func choose(name string) (Choice, error) {
	var names []string
	for _, c := range Choices() {
		if strings.EqualFold(c.Name, name) {
			return c, nil
		}
		names = append(names, c.Name)
	}
	return Choice{}, fmt.Errorf("%q is no bundled metric; use one of %s", name, strings.Join(names, ", "))
}

// signalFactor doubles with each 10 dB below a good signal.
func (p *plugin) signalFactor(l *link) (float64, bool) {
	dBm, known := l.signal.get(p.host.Now())
	return math.Exp2((p.settings.Signal.Good - dBm) / 10), known
}

// airtimeFactor is the metric of IEEE 802.11s, relative to that at a good rate.
// The ETX stands in for its frame error rate.
func (p *plugin) airtimeFactor(l *link) (float64, bool) {
	const (
		overheadMicros = 185 // channel access and protocol, in 802.11a
		frameBits      = 8192
	)
	micros := func(mbps float64) float64 { return overheadMicros + frameBits/mbps }
	mbps, known := l.bitrate.get(p.host.Now())
	return micros(mbps) / micros(p.settings.Airtime.Good), known
}
