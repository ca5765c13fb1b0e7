package manual

import "github.com/olsrd-go/olsrd-go/internal/netjson"

var (
	loneNode = netjson.New(1)
	pair     = netjson.Line(2)
	line     = netjson.Line(3)
	star     = netjson.New(4, [2]int{0, 1}, [2]int{0, 2}, [2]int{0, 3})
)

// walkthroughs has those that compile first, as they take longest. The nodes
// count from 0, and their addresses from 10.77.0.1.
var walkthroughs = []walkthrough{
	{page: "docs/writing-plugins.md", name: "a first metric", graph: pair, prepare: plainMesh, steps: []step{
		{starts: "olsrd-go plugin new", then: pasteCost},
		{starts: "cd steep"},
		{starts: "go test", manner: computes, prints: "^PASS"},
		{starts: "CGO_ENABLED=0 go build", manner: computes},
		{starts: "olsrd-go plugin install", prints: "^Installed steep"},
		{starts: "olsrd-go show links", manner: settles, prints: `1\.000 4\.0`},
	}},
	{page: "examples/README.md", name: "chat", graph: loneNode, prepare: meshWithExamples, steps: []step{
		{starts: "cd examples/chat"},
		{starts: "CGO_ENABLED=0 go build", manner: computes},
		{starts: "olsrd-go plugin install ./chat"},
		{starts: "olsrd-go plugin call chat say"},
		{starts: "olsrd-go plugin call chat read", manner: settles, prints: "anyone there"},
	}},
	{page: "docs/plugins.md", name: "installing a plugin", graph: loneNode, prepare: buildChat, steps: []step{
		// Where the daemon cannot change users, it says so in place of the ID.
		{starts: "olsrd-go plugin install", varies: `[0-9a-f]{64}|user .*`},
	}},
	{page: "plugins/group/README.md", name: "roster", graph: loneNode, prepare: leaderWithoutItsPolicy, steps: []step{
		{starts: "CGO_ENABLED=0 go build", manner: computes},
		{starts: "olsrd-go plugin install", then: func(s *stage) { s.awaitOutput(0, "olsrd-go group --plugin roster status", `role leader`) }},
	}},
	{page: "docs/simulation.md", name: "simulations", graph: loneNode, prepare: (*stage).copyExamples, steps: []step{
		{starts: "olsrd-go sim", manner: computes, then: func(s *stage) { check(s.t, matches(s.read(0, "ring.svg"), "<svg")) }},
		{starts: "olsrd-go sim", manner: computes, prints: `"converged": true`},
		{starts: "olsrd-go sim", manner: computes},
		{starts: "olsrd-go sim", manner: computes},
	}},
	{page: "docs/install.md", name: "the demo", graph: loneNode, steps: []step{
		{starts: "olsrd-go demo", manner: computes, prints: "^Cleaned up"},
	}},
	{page: "docs/writing-plugins.md", name: "a node of the demo", graph: loneNode, prepare: keepDemo, steps: []step{
		{starts: "export", then: func(s *stage) { s.awaitOutput(0, "olsrd-go show routes", `^10\.77\.0\.2/32`) }},
	}},
	{page: "examples/README.md", name: "python", graph: pair, prepare: meshWithPython, steps: []step{
		{starts: "/usr/bin/python3 -m zipapp"},
		{starts: "olsrd-go plugin install ./census"},
		{starts: "olsrd-go plugin call census", manner: settles, prints: `^10\.77\.0\.1 1$`},
		{starts: "examples/python/topology.py", manner: keepsRunning, prints: `^\+ 10\.77\.0\.2 10\.77\.0\.1 `},
	}},
	{page: "README.md", name: "a first node", graph: pair, prepare: func(s *stage) { s.startDaemon(1, "") }, steps: []step{
		{starts: "sudo ./olsrd-go run", manner: keepsRunning, then: (*stage).awaitRoutes},
		{starts: "sudo ./olsrd-go show routes", manner: settles, prints: `^10\.77\.0\.2/32 .* yes$`},
		{starts: "sudo ./olsrd-go subscribe", manner: keepsRunning, then: func(s *stage) { awaitListener(s, 0) }},
		{starts: "echo hello", node: 1, then: func(s *stage) { s.awaitPrinted(s.running, "update: hello") }},
	}},
	{page: "docs/authentication.md", name: "keys", graph: line, tools: []string{"openssl"}, steps: []step{
		{starts: "mkdir"},
		{starts: "(umask", then: changeKeyHalfway},
		{starts: "olsrd-go show status", node: 1, manner: settles},
	}},
	{page: "docs/commands.md", name: "commands", graph: line, prepare: plainMesh, steps: []step{
		{starts: "olsrd-go show routes", manner: settles},
		{starts: "olsrd-go watch", manner: keepsRunning, varies: `\d\d:\d\d:\d\d\.\d{3}`, then: announcePrefix},
		{starts: "olsrd-go subscribe", node: 1, manner: keepsRunning, then: publishAndDelete},
	}},
	{page: "docs/commands.md", name: "decode", graph: loneNode, prepare: captureHello, steps: []step{
		{starts: "olsrd-go decode"},
	}},
	{page: "docs/configuration.md", name: "mistakes", graph: loneNode, prepare: writeMistakes, steps: []step{
		{starts: "olsrd-go config check", manner: fails},
	}},
	{page: "docs/daemon.md", name: "a refused reload", graph: loneNode, prepare: changeKernelTable, steps: []step{
		{starts: "olsrd-go reload", manner: fails},
	}},
	{page: "docs/daemon.md", name: "kernel routes", graph: line, tools: []string{"ip"}, prepare: plainMesh, steps: []step{
		{starts: "ip route", manner: settles},
	}},
	{page: "docs/install.md", name: "OpenWrt", graph: loneNode, prepare: olsrdConfAt("/var/etc/olsrd.conf"), steps: []step{
		{starts: "mkdir"},
		{starts: "cp"},
		{starts: "olsrd-go config check", prints: "is valid"},
	}},
	{page: "docs/olsrd.md", name: "switching", graph: loneNode, prepare: olsrdConfAt("/etc/olsrd/olsrd.conf"), steps: []step{
		{starts: "olsrd-go config check"},
		{starts: "mkdir"},
		{starts: "olsrd-go config convert", then: func(s *stage) { s.run(0, "olsrd-go config check /etc/olsrd-go/olsrd-go.toml") }},
	}},
	{page: "plugins/ca/README.md", name: "certificates", graph: pair, tools: []string{"openssl", "curl", "dig"}, prepare: hubAndWiki, steps: []step{
		{starts: "olsrd-go ca init"},
		{starts: "olsrd-go ca token", then: copyToken},
		{starts: "olsrd-go ca enroll", node: 1, then: resolveWiki},
		{starts: "cd /var/lib", node: 1, manner: keepsRunning, prints: "^ACCEPT"},
		{starts: "olsrd-go ca root", manner: settles, prints: "s_server"},
	}},
	{page: "plugins/dns/README.md", name: "names", graph: loneNode, tools: []string{"dig"}, prepare: meshAsIn("plugins/dns/README.md", "alpha"), steps: []step{
		{starts: "olsrd-go dns add"},
		{starts: "dig", manner: settles, prints: `^10\.77\.0\.1$`},
		{starts: "dig", manner: settles, prints: `^Front.*desk\._sip\._udp\.mesh\.$`},
	}},
	{page: "plugins/magnetic/README.md", name: "anycast", graph: line, tools: []string{"curl"}, prepare: wikiServer, steps: []step{
		{starts: "olsrd-go magnetic provide", node: 2},
		{starts: "olsrd-go magnetic ping", manner: settles, prints: `10\.77\.0\.3`},
		{starts: "curl", manner: settles, prints: wikiPage},
	}},
	{page: "plugins/metric/README.md", name: "feeding a metric", graph: pair, prepare: signalMetric, steps: []step{
		{starts: "olsrd-go metric feed 10", then: func(s *stage) { s.awaitOutput(0, "olsrd-go show links", `1\.000 3\.[45]`) }},
		{starts: "olsrd-go metric feed --battery"},
	}},
	{page: "plugins/monitor/README.md", name: "status ports", graph: pair, tools: []string{"curl"}, prepare: func(s *stage) { s.startDaemon(1, "") }, steps: []step{
		{starts: "olsrd-go run", manner: keepsRunning},
		{starts: "curl http", manner: settles, prints: `"remoteIP":\s*"10\.77\.0\.2"`},
		{starts: "curl -N", manner: keepsRunning, prints: "event: link_symmetric"},
	}},
	{page: "plugins/monitor/README.md", name: "txtinfo", graph: pair, tools: []string{"nc"}, prepare: func(s *stage) { s.formMesh("[plugins.monitor]\n") }, steps: []step{
		{starts: "echo /lin/rou", manner: settles, prints: `(?s)Table: Links.*Table: Routes.*10\.77\.0\.2/32`},
	}},
	{page: "plugins/quota/README.md", name: "quotas", graph: star, prepare: spendQuotas, steps: []step{
		{starts: "olsrd-go quota list", manner: settles, varies: `(\w\w:){5}\w\w|(\d+h)?\d+m\d+s`},
	}},
}
