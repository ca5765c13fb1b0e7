package dissect

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// columns holds the values of each of tshark's fields in one packet.
type columns map[string][]string

func (c columns) add(field string, value any) { c[field] = append(c[field], fmt.Sprint(value)) }

// tsharkFields has every field of tshark's OLSR dissector that is neither a
// container nor implied by the others.
const tsharkFields = `frame.number frame.time_epoch _ws.col.Source _ws.col.Destination
	olsr.packet_len olsr.packet_seq_num olsr.message_type olsr.vtime olsr.message_size
	olsr.origin_addr olsr.origin6_addr olsr.ttl olsr.hop_count olsr.message_seq_num
	olsr.htime olsr.willingness olsr.link_type olsr.link_message_size olsr.ansn
	olsr.neighbor_addr olsr.neighbor6_addr olsr.lq olsr.nlq olsr.interface_addr olsr.interface6_addr
	olsr.network_addr olsr.netmask olsr.data
	olsr.ns.version olsr.ns.count olsr.ns.type olsr.ns.length olsr.ns.ip olsr.ns.ip6 olsr.ns.content`

func TestCapturesOfOlsrdDecodeAsInTshark(t *testing.T) {
	paths, _ := filepath.Glob("../../../shared/captures/*/*.pcap")
	if len(paths) == 0 {
		t.Skip("the captures of olsrd, ../shared/captures, are absent")
	}
	if _, err := exec.LookPath("tshark"); err != nil {
		t.Skip("tshark is not installed")
	}
	for _, path := range paths {
		t.Run(filepath.Base(filepath.Dir(path)), func(t *testing.T) { compareWithTshark(t, path) })
	}
}

func compareWithTshark(t *testing.T, path string) {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	fields := strings.Fields(tsharkFields)
	args := []string{"-n", "-r", "-", "-Y", "olsr", "-T", "fields"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	tshark := exec.Command("tshark", args...)
	tshark.Stdin = bytes.NewReader(disguiseIPv6HNA(t, data))
	out, err := tshark.Output()
	if err != nil {
		t.Fatal(err)
	}
	rows := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
	seen := 0
	for p, err := range Packets(open(t, bytes.NewReader(data))) {
		if err != nil || seen == len(rows) || strings.Contains(p.String(), "malformed") {
			t.Fatalf("packet %d of tshark's %d: %v, %v", seen+1, len(rows), p, err)
		}
		got := packetColumns(p)
		for i, want := range strings.Split(rows[seen], "\t") {
			if fields[i] == "olsr.data" {
				want = overshoot.ReplaceAllString(want, "$1")
			}
			if got := strings.Join(got[fields[i]], ","); got != want {
				t.Errorf("frame %d: %s is %q; tshark shows %q", p.Frame, fields[i], got, want)
			}
		}
		seen++
	}
	if seen != len(rows) {
		t.Errorf("found %d packets; tshark finds %d", seen, len(rows))
	}
	t.Logf("compared %d packets", seen)
}

// disguiseIPv6HNA gives each IPv6 HNA a type that tshark does not know. tshark
// 4.0 gives up on a packet at such a message ("Trying to fetch an IPv6 address
// with length 4"); this way it shows the body's bytes, and the messages after it.
func disguiseIPv6HNA(t *testing.T, file []byte) []byte {
	for p, err := range Packets(open(t, bytes.NewReader(file))) {
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range p.Messages {
			if isIPv6HNA(m) {
				validity := wire.IntervalOf(time.Duration(m.Validity * float64(time.Second)))
				header := wire.AppendAddr([]byte{m.Type, byte(validity), byte(m.Size >> 8), byte(m.Size)}, m.Originator)
				file = bytes.ReplaceAll(file, header, append([]byte{disguise}, header[1:]...))
			}
		}
	}
	return file
}

const disguise = 44

// overshoot finds the 12 bytes of the next message that tshark adds to an unknown
// IPv6 body, having subtracted the size of an IPv4 header. An HNA pair has 32.
var overshoot = regexp.MustCompile(`\b((?:\w{64})+)\w{24}\b`)

func isIPv6HNA(m Message) bool { return m.Name == "HNA" && m.Originator.Is6() }

func packetColumns(p Packet) columns {
	c := columns{}
	c.add("frame.number", p.Frame)
	c.add("frame.time_epoch", fmt.Sprintf("%d.%09d", p.Time.Unix(), p.Time.Nanosecond()))
	c.add("_ws.col.Source", p.From)
	c.add("_ws.col.Destination", p.To)
	c.add("olsr.packet_len", p.Length)
	c.add("olsr.packet_seq_num", p.Sequence)
	six := ""
	if p.From.Is6() {
		six = "6"
	}
	for _, m := range p.Messages {
		if isIPv6HNA(m) {
			var body []byte
			for _, n := range m.Networks {
				body = wire.AppendAddrs(body, []netip.Addr{n.Address, n.Mask})
			}
			c.add("olsr.data", hex.EncodeToString(body))
			m.Type, m.Networks = disguise, nil
		}
		c.add("olsr.message_type", m.Type)
		c.add("olsr.vtime", strconv.FormatFloat(m.Validity, 'f', -1, 64))
		c.add("olsr.message_size", m.Size)
		c.add("olsr.origin"+six+"_addr", m.Originator)
		c.add("olsr.ttl", m.TTL)
		c.add("olsr.hop_count", m.Hops)
		c.add("olsr.message_seq_num", m.Sequence)
		c.addBody(m, six)
	}
	return c
}

func (c columns) addBody(m Message, six string) {
	if m.Hello != nil {
		c.add("olsr.htime", m.Interval)
		c.add("olsr.willingness", m.Willingness)
		c.addLinks(m.Links, six)
	}
	if m.TC != nil {
		c.add("olsr.ansn", m.ANSN)
		for _, e := range m.Edges {
			c.addEdge(e, six)
		}
	}
	for _, alias := range m.Aliases {
		c.add("olsr.interface"+six+"_addr", alias)
	}
	for _, n := range m.Networks {
		c.add("olsr.network_addr", n.Address)
		c.add("olsr.netmask", n.Mask)
	}
	if m.Nameservice != nil {
		c.add("olsr.ns.version", m.Version)
		c.add("olsr.ns.count", len(m.Entries))
		for _, e := range m.Entries {
			c.add("olsr.ns.type", e.Type)
			c.add("olsr.ns.length", len(e.Text))
			c.add("olsr.ns.ip"+six, e.Address)
			c.add("olsr.ns.content", e.Text)
		}
	}
}

// addLinks rebuilds the link blocks, whose sizes tie each address to its code.
func (c columns) addLinks(links []Link, six string) {
	size := 4
	for i, l := range links {
		c.addEdge(l.Edge, six)
		if size += l.Address.BitLen() / 8; l.Quality != nil {
			size += 4
		}
		if i+1 == len(links) || links[i+1].Code != l.Code {
			c.add("olsr.link_type", l.Code)
			c.add("olsr.link_message_size", size)
			size = 4
		}
	}
}

func (c columns) addEdge(e Edge, six string) {
	c.add("olsr.neighbor"+six+"_addr", e.Address)
	if e.Quality != nil {
		c.add("olsr.lq", e.LQ)
		c.add("olsr.nlq", e.NLQ)
	}
}
