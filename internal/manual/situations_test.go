package manual

// This file sets up what the pages take for granted.

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os/exec"
	"regexp"
	"strings"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/pcap"
)

func plainMesh(s *stage) { s.formMesh() }

// meshAsIn gives the first node the page's configuration that has the text.
func meshAsIn(page, text string) func(*stage) {
	return func(s *stage) { s.formMesh(findBlock(s.t, page, text).text) }
}

func meshWithExamples(s *stage) {
	s.copyExamples()
	s.formMesh()
}

func meshWithPython(s *stage) {
	if exec.Command("/usr/bin/python3", "-c", "import grpc, google.protobuf").Run() != nil {
		s.t.Skip("needs Debian's python3-grpcio and python3-protobuf")
	}
	meshWithExamples(s)
}

func buildChat(s *stage) {
	meshWithExamples(s)
	_, err := runIn(s.t, s.path(0, "examples/chat"), "go", "build", "-o", s.path(0, "chat"))
	check(s.t, err)
}

// pasteCost puts the page's function in place of the new project's.
func pasteCost(s *stage) {
	const file, function = "steep/main.go", "func cost("
	before, _, _ := strings.Cut(s.read(0, file), function)
	s.write(0, file, before+findBlock(s.t, "docs/writing-plugins.md", function).text)
}

func leaderWithoutItsPolicy(s *stage) {
	s.copyExamples()
	settings := findBlock(s.t, "plugins/group/README.md", "lead =").text
	s.formMesh("gate_service = 5\n" + strings.Replace(settings, "plugins.group", "plugins.roster", 1))
}

// keepDemo runs a demo, and types the line with which that sets mesh.
func keepDemo(s *stage) {
	s.write(0, "pair.json", `{"type": "NetworkGraph", "nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}`)
	demo := s.start(0, "exec olsrd-go demo --keep --topology pair.json")
	s.t.Cleanup(func() { // the test's own context has ended by then
		ctx, cancel := context.WithTimeout(context.Background(), labtest.Patience)
		defer cancel()
		check(s.t, demo.Stop(ctx))
	})
	const assignment = `mesh=.*\n`
	s.awaitPrinted(demo, assignment)
	s.run(0, "export "+regexp.MustCompile(assignment).FindString(demo.Log()))
}

func awaitListener(s *stage, node int) { s.awaitOutput(node, "olsrd-go show services", "^300 1 ") }

// changeKeyHalfway gives all nodes the key that the first has made, and all but
// the last a second one.
func changeKeyHalfway(s *stage) {
	const keyFile = "/etc/olsrd-go/mesh.key"
	key := s.read(0, keyFile)
	for i := range s.Nodes {
		s.write(i, keyFile, key)
		s.write(i, "new.key", meshKey("2"))
	}
	oneKey := findBlock(s.t, "docs/authentication.md", "key_files").text
	twoKeys := strings.Replace(oneKey, `"]`, `", "new.key"]`, 1)
	s.formMesh(twoKeys, twoKeys, oneKey)
}

func announcePrefix(s *stage) {
	s.awaitPrinted(s.running, "snapshot_end")
	s.run(2, "olsrd-go prefix announce 192.0.2.0/24")
}

func publishAndDelete(s *stage) {
	awaitListener(s, 1)
	for _, item := range []struct{ line, arrives string }{
		{"printf Welcome | olsrd-go publish 300 --key motd", "record"},
		{"printf hello | olsrd-go publish 300", "update"},
		{"olsrd-go publish 300 --key motd --delete", "deleted"},
	} {
		s.run(0, item.line)
		s.awaitPrinted(s.running, item.arrives)
	}
}

// captureHello writes a capture of one HELLO, as stock olsrd sends it.
func captureHello(s *stage) {
	packet := []byte{
		0, 32, 0x72, 0xdf, // length, sequence
		201, 0x48, 0, 28, 10, 77, 0, 2, 1, 0, 0x2f, 0x4d, // the message's header
		0, 0, 0x05, 3, // interval, willingness
		10, 0, 0, 12, 10, 77, 0, 3, 63, 53, 0, 0, // a symmetric link to an MPR
	}
	var file bytes.Buffer
	w, err := pcap.NewWriter(&file)
	check(s.t, err)
	check(s.t, w.WritePacket(time.Date(2026, 12, 21, 11, 39, 49, 209308000, time.UTC), netjson.Address(1), packet))
	writeFile(s.t, s.path(0, "mesh.pcap"), file.String())
}

func writeMistakes(s *stage) { s.write(0, "mesh.toml", "dialekt = \"lq\"\nwillingness = 9\n") }

func changeKernelTable(s *stage) {
	s.formMesh("[kernel]\ntable = 100\n")
	s.write(0, "olsrd-go.toml", "[kernel]\ntable = 101\n")
}

func olsrdConfAt(path string) func(*stage) {
	return func(s *stage) { s.write(0, path, findBlock(s.t, "docs/olsrd.md", "LoadPlugin").text) }
}

func hubAndWiki(s *stage) {
	wiki := findBlock(s.t, "plugins/ca/README.md", "[plugins.ca]").text
	s.formMesh(strings.Replace(wiki, "wiki", "hub", 1), wiki)
}

// resolveWiki tells curl what the hub's DNS server answers. The nodes share the
// machine's resolver, which knows nothing of the mesh.
func resolveWiki(s *stage) {
	wiki := s.Nodes[1].String()
	s.awaitOutput(0, "dig @127.0.0.1 +short wiki.mesh", "^"+regexp.QuoteMeta(wiki)+"$")
	s.write(0, ".curlrc", "resolve = wiki.mesh:443:"+wiki+"\n")
}

// copyToken takes as long as the authority needs to become known on the wiki.
func copyToken(s *stage) {
	s.standIn("olsrd1-...", strings.TrimSpace(s.printed))
	s.awaitOutput(1, "olsrd-go ca root", "BEGIN CERTIFICATE")
}

const wikiPage = "Welcome to the wiki"

// wikiServer runs a web server on the last node of three.
func wikiServer(s *stage) {
	const others = "[plugins.magnetic]\n"
	s.formMesh(others, others, findBlock(s.t, "plugins/magnetic/README.md", "types.wiki").text)
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, wikiPage) })}
	check(s.t, s.Nodes[2].Do(func() error {
		listener, err := net.Listen("tcp4", ":80")
		if err == nil {
			go func() { _ = server.Serve(listener) }() // until it is closed
		}
		return err
	}))
	s.t.Cleanup(func() { check(s.t, server.Close()) })
}

func signalMetric(s *stage) {
	s.formMesh("[plugins.metric]\nuse = \"signal\"\n")
	s.standIn("10.0.0.2", s.Nodes[1].String())
}

// spendQuotas has two leaves of a star send to a third: one a packet more than its
// budget, and one a tenth less.
func spendQuotas(s *stage) {
	const packetSize, headers, budget = 1024, 28, 100
	s.formMesh(fmt.Sprintf("[plugins.quota]\nbudget = %d\nperiod = \"1h\"\n", budget*packetSize))
	s.awaitOutput(0, "olsrd-go quota list", `(^10\.77.*\n){3}`)
	listen := func(node int) (socket *net.UDPConn) {
		check(s.t, s.Nodes[node].Do(func() (err error) {
			socket, err = net.ListenUDP("udp4", &net.UDPAddr{Port: 9})
			return err
		}))
		s.t.Cleanup(func() { check(s.t, socket.Close()) })
		return socket
	}
	sink, payload := listen(1), make([]byte, packetSize-headers)
	for node, packets := range map[int]int{2: budget + 1, 3: budget * 9 / 10} {
		sender := listen(node)
		for i := range packets {
			_, err := sender.WriteToUDPAddrPort(payload, netip.AddrPortFrom(s.Nodes[1].Addr, 9))
			check(s.t, errors.Join(err, sink.SetReadDeadline(time.Now().Add(labtest.Patience))))
			if i < budget { // one at a time, so that no queue overflows
				_, err = io.ReadFull(sink, payload)
				check(s.t, err)
			}
		}
	}
}
