package e2e

import (
	"bytes"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/pcap"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// dissected is what tshark makes of a packet.
type dissected struct {
	types []string
	// complaint is empty unless there is a warning or an error.
	complaint string
}

func dissect(t *testing.T, file string) (packets []dissected) {
	const warning = 0x600000
	out, err := exec.CommandContext(labtest.Context(t), "tshark", "-n", "-r", file, "-T", "fields",
		"-e", "olsr.message_type", "-e", "_ws.expert.severity", "-e", "_ws.malformed", "-e", "_ws.expert.message").Output()
	check(t, err)
	for line := range strings.Lines(string(out)) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		p := dissected{strings.Split(fields[0], ","), fields[2]}
		for severity := range strings.SplitSeq(fields[1], ",") {
			if level, _ := strconv.Atoi(severity); level >= warning {
				p.complaint += " " + fields[3]
			}
		}
		packets = append(packets, p)
	}
	return packets
}

// blindSpots returns the message types that this tshark calls malformed over IPv6
// whoever sends them. Version 4.0 does so with every HNA, olsrd's too, and with
// every type that it does not know. The samples are laid out by hand from RFC 3626.
func blindSpots(t *testing.T) (types []string) {
	var file bytes.Buffer
	w, err := pcap.NewWriter(&file)
	check(t, err)
	from := netip.MustParseAddr("fd77::1")
	for _, kind := range []byte{4, 190} {
		packet := slices.Concat([]byte{0, 60, 0, 1}, []byte{kind, 0x48, 0, 56}, from.AsSlice(), []byte{255, 0, 0, 1},
			from.AsSlice(), bytes.Repeat([]byte{0xff}, 16))
		check(t, w.WritePacket(time.Now(), from, packet))
	}
	path := filepath.Join(t.TempDir(), "samples.pcap")
	check(t, os.WriteFile(path, file.Bytes(), 0o644))
	for _, p := range dissect(t, path) {
		if p.complaint != "" {
			t.Logf("this tshark cannot judge type %s over IPv6", p.types[0])
			types = append(types, p.types[0])
		}
	}
	return types
}

// captureDefaultTraffic records a mesh that forms, announces a prefix, carries
// buckets and loses a node.
func captureDefaultTraffic(t *testing.T, g *netjson.Graph, prefix string) (file string) {
	m := newMesh(t, g)
	capture := m.capture(1)
	for i := range m.Nodes {
		m.start(i, "")
	}
	m.awaitRoutes()
	subscriber, payload := m.subscribe(3, goldService), randomPayload(3001)
	m.run(0, "prefix", "announce", prefix)
	m.publish(0, goldService, []byte("one hop"), "--ttl", "1")
	m.publish(0, goldService, payload)
	subscriber.expect(t, payload)
	m.awaitRoute(3, netip.MustParsePrefix(prefix))
	check(t, m.daemons[2].Stop(labtest.Context(t)))
	m.awaitSent(1, 1, wire.TypeLQHello)
	file = filepath.Join(t.TempDir(), "heard.pcap")
	check(t, capture.Save(file))
	return file
}

func TestTsharkFindsNothingMalformed(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("tshark"); err != nil {
		t.Skip("tshark is not installed")
	}
	judge := func(t *testing.T, packets []dissected, excused []string) {
		var seen []string
		for _, p := range packets {
			// tshark stops at the message that it complains of.
			if seen = append(seen, p.types...); p.complaint != "" && !slices.Contains(excused, p.types[len(p.types)-1]) {
				t.Errorf("about a packet with messages %v, tshark says: %s", p.types, p.complaint)
			}
		}
		for _, want := range []string{"4", "190", "201", "202"} {
			if !slices.Contains(seen, want) {
				t.Errorf("tshark saw no message of type %s", want)
			}
		}
	}
	t.Run("IPv4", func(t *testing.T) {
		t.Parallel()
		judge(t, dissect(t, captureDefaultTraffic(t, netjson.Line(4), "192.0.2.0/24")), nil)
	})
	t.Run("IPv6", func(t *testing.T) {
		t.Parallel()
		judge(t, dissect(t, captureDefaultTraffic(t, netjson.Line(4).IPv6(), "2001:db8::/32")), blindSpots(t))
	})
}
