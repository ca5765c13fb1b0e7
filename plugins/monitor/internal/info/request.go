package info

import (
	"net/http"
	"strings"
)

// sections is a set of the parts of a reply. They are printed in this order.
type sections uint32

const (
	neighbors sections = 1 << iota
	links
	routes
	hna
	mid
	topology
	gateways
	interfaces
	twoHop
	smartGateway
	position
	version
	config
	plugins
	configFile
	networkRoutes
	networkGraph
	networkCollection

	runtime = version - 1
	startup = version | config | plugins
)

// request is what a client asks for.
type request struct {
	sections sections
	headers  bool
	// status is not 200 if the request is refused.
	status int
}

// parse reads a request's first line in any of olsrd's three styles: empty, a
// bare path, or HTTP. The setting headers decides only for the first.
func (f *Format) parse(line string, headers bool) request {
	path := strings.TrimSpace(line)
	r := request{headers: headers && path == "", status: http.StatusOK}
	if words := strings.Fields(path); len(words) == 3 && words[0] == http.MethodGet && strings.HasPrefix(words[2], "HTTP/1.") {
		path, _, _ = strings.Cut(words[1], "?")
		r.headers = true
	}
	commands := strings.FieldsFunc(path, func(c rune) bool { return c == '/' })
	if len(commands) > 0 && (commands[0] == "http" || commands[0] == "plain") {
		r.headers, commands = commands[0] == "http", commands[1:]
	}
	if len(commands) == 0 {
		r.sections = f.commands["all"]
	}
	for _, command := range commands {
		asked, known := f.commands[command]
		if !known || path[0] != '/' || len(commands) > 1 && !f.chains {
			return request{headers: r.headers, status: http.StatusNotFound}
		}
		r.sections |= asked
	}
	if r.sections == 0 {
		r.status = http.StatusNoContent
	}
	return r
}
