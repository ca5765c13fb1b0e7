package info

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// troubled is an IPv6 node with a broken link, a one-sided edge, a node out of
// reach, and interfaces that are down or oddly named.
func troubled(context.Context) (*mirror.State, error) {
	var m mirror.Mirror
	m.Apply(time.Time{}, &topoapi.Event{Kind: topoapi.EventSnapshotBegin})
	for _, o := range []*topoapi.Originator{
		{Address: "fd00::1", Edges: []*topoapi.Edge{{Neighbor: "fd00::2", Cost: 1, Lq: 1, Nlq: 1}}, Prefixes: []string{"fd99::/64"}},
		{Address: "fd00::2", Edges: []*topoapi.Edge{{Neighbor: "fd00::1", Cost: math.Inf(1)}, {Neighbor: "fd00::3", Cost: 2}}, Aliases: []string{"fd01::2"}},
	} {
		m.Apply(time.Time{}, &topoapi.Event{Detail: &topoapi.Event_Originator{Originator: o}})
	}
	m.Apply(time.Time{}, &topoapi.Event{Kind: topoapi.EventSnapshotEnd})
	s := m.State(time.Unix(1000, 0))
	s.Status = &topoapi.Status{
		Identity:   &topoapi.Identity{Address: "fd00::1", IpVersion: 6},
		Interfaces: []*topoapi.Interface{{Name: `w"0`, Up: true, Address: "fd00::1", Mtu: 1500}, {Name: "eth9"}},
	}
	s.Links = []*topoapi.Link{{Interface: `w"0`, LocalAddress: "fd00::1", RemoteAddress: "fd00::2", Neighbor: "fd00::2", Lq: 0.5, Cost: math.Inf(1)}}
	return s, nil
}

func newServer(format *Format, options Options) *Server {
	options.RequestTimeout = time.Second
	return &Server{Format: format, Options: options, State: troubled, Devices: func() map[string]Device { return nil }}
}

// ask runs in virtual time, so that timeouts cost nothing.
func ask(t *testing.T, s *Server, request string) (reply string) {
	synctest.Test(t, func(t *testing.T) {
		client, server := net.Pipe()
		go s.Answer(t.Context(), server, 0)
		go func() { _, _ = io.WriteString(client, request) }()
		text, _ := io.ReadAll(client)
		reply = string(text)
	})
	return reply
}

func TestReplies(t *testing.T) {
	const linkTable = "Table: Links\nLocal IP\tRemote IP\tHyst.\tLQ\tNLQ\tCost\nfd00::1\tfd00::2\t0.000\t0.500\t0.000\tINFINITE\n\n"
	txt, timed := newServer(Text(), Options{}), newServer(Text(), Options{Validity: true})
	js, netjs := newServer(JSON(), Options{Headers: true, UUID: "abc"}), newServer(NetJSON(), Options{Headers: true})
	failing := newServer(Text(), Options{})
	failing.State = func(context.Context) (*mirror.State, error) { return nil, errors.New("the daemon is gone") }
	for _, c := range []struct {
		server                *Server
		request, start, holds string
	}{
		{txt, "/lin\n", linkTable, ""},
		{txt, "/links", linkTable, ""},
		{txt, "/rou/lin/\r\n", linkTable + "Table: Routes\n", ""},
		{txt, "\r\n", "Table: Neighbors\n", "\nVersion: olsrd-go"},
		{txt, "GET /lin HTTP/1.0\r\n\r\n", "HTTP/1.1 200 OK\r\n", fmt.Sprintf("Content-Length: %d\r\n", len(linkTable))},
		{txt, "GET /plain/lin HTTP/1.1\r\n\r\n", linkTable, ""},
		{txt, "/http/lin\n", "HTTP/1.1 200 OK\r\n", linkTable},
		{txt, "/top\n", "Table: Topology\n", "Cost\nfd00::2\tfd00::1\t1.000\t1.000\t1.000\nfd00::1\tfd00::2\t0.000\t0.000\tINFINITE\n\n"},
		{txt, "/int\n", "Table: Interfaces\n", "\tUP\t1438\tNo\tfd00::1\t\tff02::6d\neth9\tDOWN\n"},
		{timed, "/hna/mid\n", "Table: HNA\nDestination\tGateway\tVTime\nfd99::/64\tfd00::1\t0.000\n", "fd00::2\t\tfd01::2:0.000\n"},
		{txt, "/lin/nope\n", "error: 404 Not Found\n", ""},
		{txt, "lin\n", "error: 404 Not Found\n", ""},
		{txt, "POST /lin HTTP/1.1\r\n\r\n", "error: 404 Not Found\n", ""},
		{txt, "", "error: 408 Request Timeout\n", ""},
		{txt, strings.Repeat("/lin", 300), "error: 413 ", ""},
		{failing, "/lin\n", "error: 503 ", ""},
		{js, "/links\n", `{"pid": `, `"linkCost": 4194304.000000,"linkQuality": 0.500000,`},
		{js, "/links\n", `{"pid": `, `"olsrInterface": "`},
		{js, "/topology\n", `{"pid": `, `"lastHopIP": "fd00::2","pathCost": 4294967295.000000,`},
		{js, "\r\n", "HTTP/1.1 200 OK\r\n", `"uuid": "abc","neighbors": []`},
		{js, "GET /links?_=1 HTTP/1.1\r\nCookie: " + strings.Repeat("x", 2000), "HTTP/1.1 200 OK\r\n", "application/vnd.api+json"},
		{js, "GET /lin HTTP/1.1\r\n\r\n", "HTTP/1.1 404 Not Found\r\n", "Content-Length: 0\r\n"},
		{js, "/lin\n", `{"pid": `, `,"error": "404 Not Found"}`},
		{netjs, "\n", "HTTP/1.1 204 No Content\r\n", ""},
		{netjs, "/NetworkGraph\n", `{"type": "NetworkGraph"`, `{"id": "fd00::2","local_addresses": ["fd01::2"]},{"id": "fd00::3"}]`},
		{netjs, "/NetworkGraph/NetworkRoutes\n", `{"error": "404 Not Found"}`, ""},
	} {
		if reply := ask(t, c.server, c.request); !strings.HasPrefix(reply, c.start) || !strings.Contains(reply, c.holds) {
			t.Errorf("%.40q: got\n%s\nwant %q and %q", c.request, reply, c.start, c.holds)
		}
	}
}

// LuCI drops every line that starts with neither a brace nor a space.
func TestIndentedJSONSuitsLuCI(t *testing.T) {
	reply := ask(t, newServer(JSON(), Options{Pretty: true}), "/all\n")
	for line := range strings.Lines(reply) {
		if !strings.ContainsAny(line[:1], "{} ") {
			t.Errorf("the line %q would be dropped", line)
		}
	}
	if !json.Valid([]byte(reply)) || strings.Count(reply, "\n") < 100 {
		t.Errorf("not indented JSON:\n%s", reply)
	}
}

func TestClientThatNeverReadsIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := net.Pipe()
		go func() { _, _ = io.WriteString(client, "/all\n") }()
		start := time.Now()
		if newServer(Text(), Options{}).Answer(t.Context(), server, 0); time.Since(start) != patience {
			t.Errorf("it was kept for %v", time.Since(start))
		}
	})
}

func FuzzRequest(f *testing.F) {
	for _, line := range []string{"", "/", "/all", "/links/hna", "GET /plain/NetworkCollection HTTP/1.1", "GET ? HTTP/1.0", "/config/olsrd.conf"} {
		f.Add(line)
	}
	servers := []*Server{newServer(JSON(), Options{}), newServer(NetJSON(), Options{Pretty: true})}
	f.Fuzz(func(t *testing.T, line string) {
		for _, s := range servers {
			r := s.Format.parse(line, false)
			var reply []byte
			for _, part := range s.reply(t.Context(), r) {
				reply = append(reply, part...)
			}
			if !r.headers && r.sections != configFile && !json.Valid(reply) {
				t.Errorf("not JSON: %s", reply)
			}
		}
	})
}
