package olsrdconf

const (
	mainTable = 254
	// firstFreeProtocol follows the numbers of the kernel and the administrator.
	firstFreeProtocol = 5

	auto = -1
	none = 0
)

// automatic is a number, or a word that leaves it to the daemon.
var automatic = kind[int64]{"a whole number, auto or none", func(s string) (int64, bool) {
	if n, ok := map[string]int64{"auto": auto, "none": none}[s]; ok {
		return n, true
	}
	return integer.parse(s)
}}

func (t *translator) routing() {
	kernel := t.out.table("kernel")
	t.tablesAndRules(kernel)

	if protocol := read(&t.scope, integer, "RtProto"); protocol.value >= firstFreeProtocol {
		protocol.copyTo(kernel, "protocol")
	} else if protocol.value != 0 {
		t.warn(protocol.Origin, "%d also marks routes of the kernel or the administrator, which olsrd-go would remove as its own; its routes keep the number 202", protocol.value)
	}
	read(&t.scope, integer, "FIBMetricDefault").copyTo(kernel, "metric")
	if metric := read(&t.scope, oneOf("flat", "correct", "approx"), "FIBMetric"); metric.or("flat") != "flat" {
		kernel.set(metric.Origin, "hop_metric", true)
	}
	if source := read(&t.scope, boolean, "SrcIpRoutes"); source.value {
		if main := read(&t.scope, address, "MainIp").value; main.Is4() && !main.IsUnspecified() {
			source.copyTo(kernel, "prefer_main_address")
		} else {
			t.warn(source.Origin, "needs an IPv4 MainIp; without it the kernel chooses each packet's source")
		}
	}
	if forward := read(&t.scope, boolean, "SetIpForward"); !forward.or(true) {
		forward.copyTo(kernel, "sysctls")
		t.warn(forward.Origin, "olsrd-go then sets no sysctl at all; turn off rp_filter and ICMP redirects yourself")
	}
	if threshold := read(&t.scope, number, "NatThreshold"); threshold.or(1) != 1 {
		threshold.copyTo(t.out.table("plugins.router"), "gateway_threshold")
	}
}

// tablesAndRules gives auto the meaning that it has in olsrd, which depends on
// SmartGateway. Scripts and firewalls rely on those tables, tunnels or not.
func (t *translator) tablesAndRules(kernel *table) {
	smart := read(&t.scope, boolean, "SmartGateway")
	resolve := func(keyword string, withSmartGateway int64) setting[int64] {
		s := read(&t.scope, automatic, keyword)
		if s.or(auto) == auto {
			s = setting[int64]{smart.Origin, withSmartGateway, smart.value}
		}
		s.isSet = s.isSet && s.value != none
		return s
	}
	table, defaultTable := resolve("RtTable", none), resolve("RtTableDefault", 223)
	if table.or(mainTable) != mainTable && !defaultTable.isSet { // the default route does not follow the others
		defaultTable = setting[int64]{table.Origin, mainTable, true}
	}
	table.copyTo(kernel, "table")
	defaultTable.copyTo(kernel, "default_table")
	resolve("RtTablePriority", none).copyTo(kernel, "rule_priority")
	resolve("RtTableDefaultOlsrPriority", 32776).copyTo(kernel, "mesh_rule_priority")
	resolve("RtTableDefaultPriority", 32796).copyTo(kernel, "default_rule_priority")
}
