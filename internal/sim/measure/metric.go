// Package measure watches a simulated world and puts figures on it.
package measure

import "math"

// Metric is one of the figures of a run.
type Metric int

// The metrics, in the order of a report.
const (
	Convergence Metric = iota
	LongestOutage
	Routed
	LoopTime
	RouteChanges
	FalseLosses
	PathStretch
	DeliveryRatio
	DataDelay
	BucketDelivery
	BucketDelay
	BucketDelayMax
	RoundTrip
	BucketOverhead
	QueryDelivery
	QueryReachableDelivery
	QueryHops
	QueryDelay
	Bytes
	IdleBytes
	Packets
	Relayed
	FirstDeath
	Lifetime
	EnergyLeft
	EnergySpread
	PluginFailures

	// Metrics is how many there are, to range over.
	Metrics
)

var descriptions = [Metrics]struct{ key, label, unit string }{
	Convergence:            {"convergence_s", "convergence", "s"},
	LongestOutage:          {"longest_outage_s", "longest outage", "s"},
	Routed:                 {"routed_ratio", "pairs with a working route", ""},
	LoopTime:               {"loop_s", "time with a loop", "s"},
	RouteChanges:           {"route_changes", "route changes after convergence", ""},
	FalseLosses:            {"false_losses_per_link_hour", "false link losses", "per link-hour"},
	PathStretch:            {"path_stretch", "path stretch", ""},
	DeliveryRatio:          {"delivery_ratio", "data delivery ratio", ""},
	DataDelay:              {"data_delay_s", "data delay", "s"},
	BucketDelivery:         {"bucket_delivery_ratio", "bucket delivery ratio", ""},
	BucketDelay:            {"bucket_delay_s", "bucket delay", "s"},
	BucketDelayMax:         {"bucket_delay_max_s", "longest bucket delay", "s"},
	RoundTrip:              {"round_trip_s", "bucket round trip", "s"},
	BucketOverhead:         {"bucket_header_bytes_per_node", "bucket headers", "B per node"},
	QueryDelivery:          {"query_delivery_ratio", "query delivery ratio", ""},
	QueryReachableDelivery: {"query_reachable_delivery_ratio", "query delivery with a provider in reach", ""},
	QueryHops:              {"query_hops", "query hops", ""},
	QueryDelay:             {"query_delay_s", "query delay", "s"},
	Bytes:                  {"bytes_per_node_s", "control bytes", "B/s per node"},
	IdleBytes:              {"idle_bytes_per_node_s", "control bytes after warm-up", "B/s per node"},
	Packets:                {"packets_per_node_s", "control packets", "per s and node"},
	Relayed:                {"relayed_per_node_s", "relayed messages", "per s and node"},
	FirstDeath:             {"first_death_s", "first empty battery", "s"},
	Lifetime:               {"lifetime_s", "mean lifetime", "s"},
	EnergyLeft:             {"energy_left", "energy left", "packets"},
	EnergySpread:           {"energy_spread", "spread of energy left", "packets"},
	PluginFailures:         {"plugin_failures", "plugin failures", ""},
}

// Key names the metric in JSON, CSV and scenarios.
func (m Metric) Key() string { return descriptions[m].key }

// Label names the metric for people.
func (m Metric) Label() string { return descriptions[m].label }

// Unit is empty for ratios and counts.
func (m Metric) Unit() string { return descriptions[m].unit }

// Figures holds a value for each metric, or NaN where a run gave none.
type Figures [Metrics]float64

// mean is an average in the making.
type mean struct{ sum, count float64 }

func (m *mean) add(value float64) {
	m.sum += value
	m.count++
}

func (m mean) value() float64 { return ratio(m.sum, m.count) }

func ratio(a, b float64) float64 {
	if b == 0 {
		return math.NaN()
	}
	return a / b
}
