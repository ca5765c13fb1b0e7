package olsrdconf

import (
	"slices"
	"strings"
)

// gap is a keyword that olsrd-go has no setting for.
type gap struct {
	keyword string
	// harmless lists the values that ask for what olsrd-go does anyway.
	harmless string
	follows  string
}

func (g gap) allows(value string) bool {
	return slices.Contains(strings.Fields(g.harmless), strings.ToLower(value))
}

const (
	noPolling = "has no effect: olsrd-go acts on events, and does not poll"
	noTunnels = "has no effect: olsrd-go has no gateway tunnels"
	obsolete  = "has no effect: olsrd itself has dropped it"
)

var lackingInGeneral = []gap{
	{"AllowNoInt", "yes", "olsrd-go always waits for its interfaces, and does not exit without them"},
	{"ClearScreen", "no", "has no effect: olsrd-go prints no tables; see 'olsrd-go show'"},
	{"LinkQualityAging", "", "has no effect: it belongs to etx_float and etx_fpm"},
	{"LinkQualityDijkstraLimit", "", obsolete},
	{"LinkQualityWinSize", "", obsolete},
	{"LockFile", "", "no such file is written: the UDP port and the state directory keep a second daemon out"},
	{"MinTCVTime", "0 0.0", "has no effect: a TC stays valid for as long as its sender says"},
	{"NicChgsPollInt", "", noPolling},
	{"Pollrate", "", noPolling},
	{"RtTableTunnel", "auto", noTunnels},
	{"RtTableTunnelPriority", "auto none", noTunnels},
	{"SmartGateway", "no", "olsrd-go has no gateway tunnels, and ignores the other SmartGateway settings; traffic follows the default route hop by hop, and a gateway here takes no tunnels"},
	{"TosValue", "192 0xc0", "has no effect: packets have the traffic class 192"},
	{"UseNiit", "no", "olsrd-go has no NIIT; no IPv4 traffic crosses an IPv6 mesh"},
}

var lackingInInterface = []gap{
	{"AutoDetectChanges", "yes", "olsrd-go always follows changes of an interface"},
	{"Ip6AddrType", "", obsolete},
	{"Ip6MulticastGlobal", "", obsolete},
	{"Ip6MulticastSite", "", obsolete},
	{"Weight", "", "has no effect: of several links to a neighbour the cheapest is used; see LinkQualityMult"},
}

func (s *scope) warnOf(gaps []gap) {
	for _, g := range gaps {
		found := s.all(g.keyword)
		if len(found) == 0 {
			continue
		}
		last := found[len(found)-1]
		if len(last.args) != 1 || !g.allows(last.args[0].text) {
			s.warn(last.Origin, "%s", g.follows)
		}
	}
}

func (t *translator) lacking() {
	t.warnOf(lackingInGeneral)
	for _, st := range t.statements {
		if strings.HasPrefix(st.Key, "SmartGateway") { // the warning for SmartGateway covers them
			t.known = append(t.known, st.Key)
		}
	}
	for _, st := range t.blocks("IpcConnect") {
		inner := scope{report: t.report, statements: st.block.statements}
		if read(&inner, integer, "MaxConnections").value > 0 {
			t.warn(st.Origin, "olsrd-go has no port for olsrd's old front end; nothing listens on TCP 1212")
		}
	}
	const olsrPort = 698
	if s := read(&t.scope, integer, "OlsrPort"); s.or(olsrPort) != olsrPort {
		t.fail(s.Origin, "olsrd-go speaks only on port %d, so it would not hear this mesh, and might join another", olsrPort)
	}
}
