package info

import (
	"fmt"
	"strings"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// ipv6Group is where OLSR packets go in IPv6.
const ipv6Group = "ff02::6d"

// Text returns the format of txtinfo.
func Text() *Format {
	commands := map[string]sections{"all": runtime | version, "runtime": runtime, "startup": version, "neighbours": neighbors | links}
	// Today's olsrd wants three letters, and older ones took the whole word too.
	for word, section := range map[string]sections{
		"neighbors": neighbors, "links": links, "routes": routes, "hna": hna, "mid": mid, "topology": topology,
		"gateways": gateways, "interfaces": interfaces, "2hop": twoHop, "sgw": smartGateway, "version": version, "config": configFile,
	} {
		for length := 3; length <= len(word); length++ {
			commands[word[:length]] = section
		}
	}
	return &Format{
		commands: commands, chains: true, contentType: plainText,
		render: renderText,
		wrap:   func(_ *report, parts [][]byte) [][]byte { return parts },
		refuse: func(_ *report, reason string) [][]byte { return [][]byte{[]byte("error: " + reason + "\n")} },
	}
}

// table prints rows with tabs between their cells.
type table struct {
	*report
	text []byte
}

func (t *table) row(cells ...string) {
	t.text = append(append(t.text, strings.Join(cells, "\t")...), '\n')
}

// timedRow leaves out the last cell unless validity times are wanted.
func (t *table) timedRow(cells ...string) {
	if !t.Validity {
		cells = cells[:len(cells)-1]
	}
	t.row(cells...)
}

func renderText(r *report, section sections) []byte {
	t := &table{report: r}
	switch section {
	case neighbors:
		t.neighbors("2-hop count", func(n *topoapi.Neighbor) []string { return []string{fmt.Sprint(len(n.GetTwoHop()))} })
	case twoHop:
		t.neighbors("(2-hop address)+", (*topoapi.Neighbor).GetTwoHop)
	case links:
		t.links()
	case routes:
		t.routes()
	case hna:
		t.hna()
	case mid:
		t.mid()
	case topology:
		t.topology()
	case interfaces:
		t.interfaces()
	case gateways:
		t.row("Table: Gateways")
		t.row("Status Gateway IP                                    ETX             Hopcnt Uplink    Downlnk   IPv4    IPv6 Prefix")
	case smartGateway:
		t.row(fmt.Sprint("Table: Smart Gateway IPv", r.Status.GetIdentity().GetIpVersion()))
		t.row(" Originator      Prefix                          Uplink    Downlink  PathCost   IPv4 IPv4-NAT IPv6 Tunnel-Name     Destination     Cost")
	case version:
		t.row("Version: " + r.version())
	default:
		return nil
	}
	return append(t.text, '\n')
}

func (t *table) neighbors(heading string, more func(*topoapi.Neighbor) []string) {
	t.row("Table: Neighbors")
	t.row("IP address", "SYM", "MPR", "MPRS", "Will.", heading)
	flag := map[bool]string{true: "YES", false: "NO"}
	for _, n := range t.Neighbors {
		cells := []string{n.GetAddress(), flag[n.GetSymmetric()], flag[n.GetMpr()], flag[n.GetSelector()], fmt.Sprint(n.GetWillingness())}
		t.row(append(cells, more(n)...)...)
	}
}

func (t *table) links() {
	t.row("Table: Links")
	third := "Hyst."
	if t.Validity {
		third = "VTime"
	}
	t.row("Local IP", "Remote IP", third, "LQ", "NLQ", "Cost")
	for _, l := range t.Links {
		var left *durationpb.Duration
		if t.Validity {
			left = t.linkTimers(l).GetListed()
		}
		t.row(l.GetLocalAddress(), l.GetRemoteAddress(), seconds(left), decimals(l.GetLq()), decimals(l.GetNlq()), costText(l.GetCost()))
	}
}

func (t *table) routes() {
	t.row("Table: Routes")
	t.row("Destination", "Gateway IP", "Metric", "ETX", "Interface")
	for _, r := range t.Routes {
		t.row(r.GetDestination(), r.GetNextHop(), fmt.Sprint(r.GetHops()), costText(r.GetCost()), r.GetInterface(), "")
	}
}

func (t *table) hna() {
	t.row("Table: HNA")
	t.timedRow("Destination", "Gateway", "VTime")
	timers := t.originatorTimers()
	for gateway, network := range t.announced() {
		t.timedRow(network.String(), gateway, seconds(timers[gateway].GetClaims()))
	}
}

func (t *table) mid() {
	t.row("Table: MID")
	heading := "(Alias)+"
	if t.Validity {
		heading = "(Alias:VTime)+"
	}
	t.row("IP address", heading)
	timers := t.originatorTimers()
	for _, o := range t.multihomed() {
		cells := []string{o.GetAddress(), ""}
		for _, alias := range o.GetAliases() {
			if t.Validity {
				alias += ":" + seconds(timers[o.GetAddress()].GetClaims())
			}
			cells = append(cells, alias)
		}
		t.row(cells...)
	}
}

func (t *table) topology() {
	t.row("Table: Topology")
	t.timedRow("Dest. IP", "Last hop IP", "LQ", "NLQ", "Cost", "VTime")
	timers := t.originatorTimers()
	for o, e := range t.edges() {
		t.timedRow(e.GetNeighbor(), o.GetAddress(), decimals(e.GetLq()), decimals(e.GetNlq()), costText(e.GetCost()), seconds(timers[o.GetAddress()].GetEdges()))
	}
}

func (t *table) interfaces() {
	t.row("Table: Interfaces")
	t.row("Name", "State", "MTU", "WLAN", "Src-Adress", "Mask", "Dst-Adress") //nolint:misspell // as olsrd prints it
	devices := t.devices()
	for _, i := range t.Status.GetInterfaces() {
		if !i.GetUp() {
			t.row(i.GetName(), "DOWN")
			continue
		}
		device, wireless := devices[i.GetName()], "No"
		if device.Wireless {
			wireless = "Yes"
		}
		mask, destination := "", ipv6Group
		if !t.ipv6() {
			mask, destination = device.ipv4(i.GetAddress())
		}
		t.row(i.GetName(), "UP", fmt.Sprint(t.payloadSize(i)), wireless, i.GetAddress(), mask, destination)
	}
}

func seconds(d *durationpb.Duration) string { return decimals(d.AsDuration().Seconds()) }
