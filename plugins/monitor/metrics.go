package monitor

import (
	"bytes"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func (p *plugin) serveMetrics(w http.ResponseWriter, r *http.Request) {
	state, err := p.state(r.Context(), refresh)
	if err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	_, _ = w.Write(metrics(state)) // the client may be gone
}

// metrics prints Prometheus's text format. Its client library would register
// collectors in every process of the executable, the daemon's too.
func metrics(s *mirror.State) []byte {
	var out bytes.Buffer
	nodeMetrics(&out, s.Status)
	linkMetrics(&out, s)
	trafficMetrics(&out, s)

	plugins := series[*topoapi.Plugin]{&out, s.Plugins, func(p *topoapi.Plugin) string { return label("plugin", p.GetName()) }}
	plugins.family("plugin_up", "Whether the plugin is at work.", func(p *topoapi.Plugin) float64 {
		return oneIf(p.GetState() == topoapi.PluginState_PLUGIN_STATE_RUNNING)
	})
	plugins.family("plugin_restarts_total", "Restarts of the plugin after a failure.", count((*topoapi.Plugin).GetRestarts))
	return out.Bytes()
}

func nodeMetrics(out *bytes.Buffer, status *topoapi.Status) {
	node := series[*topoapi.Status]{out, []*topoapi.Status{status}, func(s *topoapi.Status) string {
		return label("version", s.GetVersion()) + label("address", s.GetIdentity().GetAddress()) + label("metric", s.GetMetric()) + label("router", s.GetRouter())
	}}
	node.family("info", "The daemon and its algorithms.", func(*topoapi.Status) float64 { return 1 })
	node.labels = func(*topoapi.Status) string { return "" }
	node.family("uptime_seconds", "Time since the daemon started.", func(s *topoapi.Status) float64 { return s.GetUptime().AsDuration().Seconds() })
	node.family("nodes", "Originators in the topology, this node included.", count((*topoapi.Status).GetNodes))
	node.family("neighbors", "Symmetric neighbours.", count((*topoapi.Status).GetNeighbors))
	node.family("relay", "Whether a neighbour has chosen this node as its MPR.", func(s *topoapi.Status) float64 { return oneIf(s.GetRelay()) })
	node.family("routes_wanted", "Routes that the router has chosen.", count((*topoapi.Status).GetRoutesWanted))
	node.family("routes_installed", "Of the wanted routes, those that the kernel has.", count((*topoapi.Status).GetRoutesInstalled))

	interfaces := series[*topoapi.Interface]{out, status.GetInterfaces(), func(i *topoapi.Interface) string { return label("interface", i.GetName()) }}
	interfaces.family("interface_up", "Whether the interface is up and has an address.", func(i *topoapi.Interface) float64 { return oneIf(i.GetUp()) })
}

func linkMetrics(out *bytes.Buffer, s *mirror.State) {
	links := series[*topoapi.Link]{out, s.Links, func(l *topoapi.Link) string {
		return label("interface", l.GetInterface()) + label("remote", l.GetRemoteAddress()) + label("neighbor", l.GetNeighbor())
	}}
	links.family("link_up", "Whether the link is symmetric.", func(l *topoapi.Link) float64 {
		return oneIf(l.GetState() == topoapi.LinkState_LINK_STATE_SYMMETRIC)
	})
	links.family("link_lq_ratio", "The share of the neighbour's packets that arrive here.", (*topoapi.Link).GetLq)
	links.family("link_nlq_ratio", "The share of this node's packets that arrive there.", (*topoapi.Link).GetNlq)
	links.family("link_cost", "The advertised cost, in units of ETX.", (*topoapi.Link).GetCost)
}

func trafficMetrics(out *bytes.Buffer, s *mirror.State) {
	types := series[*topoapi.Traffic]{out, s.Status.GetTraffic(), func(t *topoapi.Traffic) string {
		return label("type", fmt.Sprint(t.GetType())) + label("name", t.GetName())
	}}
	types.family("messages_sent_total", "OLSR messages sent or relayed.", count((*topoapi.Traffic).GetSent))
	types.family("message_sent_bytes_total", "Bytes of OLSR messages sent or relayed.", count((*topoapi.Traffic).GetSentBytes))
	types.family("messages_received_total", "OLSR messages received.", count((*topoapi.Traffic).GetReceived))
	types.family("message_received_bytes_total", "Bytes of OLSR messages received.", count((*topoapi.Traffic).GetReceivedBytes))

	services := series[*topoapi.Service]{out, s.Services, func(s *topoapi.Service) string { return label("service", fmt.Sprint(s.GetId())) }}
	services.family("service_sent_total", "Payloads that the service sent.", count((*topoapi.Service).GetSent))
	services.family("service_sent_bytes_total", "Bytes that the service sent.", count((*topoapi.Service).GetSentBytes))
	services.family("service_received_total", "Payloads that the service received.", count((*topoapi.Service).GetReceived))
	services.family("service_received_bytes_total", "Bytes that the service received.", count((*topoapi.Service).GetReceivedBytes))
	services.family("service_throttled_total", "Payloads refused because the budget was spent.", count((*topoapi.Service).GetThrottled))

	drops := series[*topoapi.Drop]{out, s.Status.GetDrops(), func(d *topoapi.Drop) string { return label("reason", d.GetReason()) }}
	drops.family("drops_total", "Input that was refused.", count((*topoapi.Drop).GetCount))
}

// series prints metrics that have a sample for each item.
type series[T any] struct {
	out    *bytes.Buffer
	items  []T
	labels func(T) string
}

func (s series[T]) family(name, help string, value func(T) float64) {
	kind := "gauge"
	if strings.HasSuffix(name, "_total") {
		kind = "counter"
	}
	fmt.Fprintf(s.out, "# HELP olsrd_%[1]s %[2]s\n# TYPE olsrd_%[1]s %[3]s\n", name, help, kind)
	for _, item := range s.items {
		labels := strings.TrimSuffix(s.labels(item), ",")
		if labels != "" {
			labels = "{" + labels + "}"
		}
		fmt.Fprintf(s.out, "olsrd_%s%s %s\n", name, labels, strconv.FormatFloat(value(item), 'f', -1, 64))
	}
}

func label(name, value string) string {
	for _, escape := range [][2]string{{`\`, `\\`}, {`"`, `\"`}, {"\n", `\n`}} {
		value = strings.ReplaceAll(value, escape[0], escape[1])
	}
	return name + `="` + value + `",`
}

func count[T any, N uint32 | uint64](get func(T) N) func(T) float64 {
	return func(item T) float64 { return float64(get(item)) }
}

func oneIf(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}
