package dissect

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/google/go-cmp/cmp"

	"github.com/olsrd-go/olsrd-go/internal/pcap"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

var (
	near = netip.MustParseAddr("10.0.0.1")
	far  = netip.MustParseAddr("10.0.0.2")
)

func open(t testing.TB, in io.Reader) Source {
	t.Helper()
	reader, err := pcap.NewReader(in)
	if err != nil {
		t.Fatal(err)
	}
	return reader
}

func message(t wire.Type, body []byte) []byte {
	header := wire.Header{Type: t, Originator: near, Sequence: 7, TTL: 3, Hops: 1, Validity: 0x48}
	return wire.Message{Header: header, Body: body}.Append(nil)
}

func packet(messages ...[]byte) []byte { return wire.AppendPacket(nil, 9, slices.Concat(messages...)) }

func capture(t *testing.T, packets ...[]byte) []byte {
	t.Helper()
	var file bytes.Buffer
	w, err := pcap.NewWriter(&file)
	for _, p := range packets {
		err = errors.Join(err, w.WritePacket(time.Unix(1, 0), near, p))
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func dissectBytes(payload []byte, missing int) Packet {
	end := netip.AddrPortFrom(near, wire.Port)
	return dissectPacket(pcap.Datagram{From: end, To: end, Payload: payload, Missing: missing})
}

func packetWithBlocks() []byte {
	neighbors := wire.Block{
		TopologyDigest: 0xabc, Router: []byte("a\x1b[2J"), Relays: []netip.Addr{far}, Probes: []netip.Addr{far},
		Summary: wire.Summary{To: far, Slices: []uint32{1, 2}},
		Adverts: []wire.Advert{{
			Originator: far, ANSN: 4, Sequence: 5, Validity: 0x48, Remaining: 6 * time.Second,
			Edges:  []wire.Edge{{Addr: near, Quality: wire.Quality{1, 2}}},
			Claims: []wire.Claim{{Prefix: netip.MustParsePrefix("10.1.0.0/16"), Age: time.Second, Remaining: time.Minute}},
		}},
	}
	data := wire.Block{Buckets: []wire.Bucket{
		{Service: 300, Sequence: 8, HopLimit: 2, Priority: wire.Gold, Payload: []byte("hi\n")},
	}}
	fragment := wire.Block{Buckets: []wire.Bucket{
		{Service: 301, Origin: far, Hops: 1, Code: 6, HopLimit: 255, Fragment: 1, Fragments: 3, Payload: []byte{0, 255}},
	}}
	hello := wire.Hello{Interval: 0x05, Willingness: 3, Block: neighbors.Append(nil), Links: []wire.HelloLink{
		{Addr: far, Quality: wire.LayoutFFEth.Pack(200, 100), Link: wire.LinkSymmetric, Neighbor: wire.NeighborMPR},
	}}
	tc := wire.TC{ANSN: 2, Edges: []wire.Edge{{Addr: far}}, Block: data.Append(nil)}
	return packet(
		message(wire.TypeLQHello, hello.Append(nil, wire.IPv4, wire.TypeLQHello)),
		message(wire.TypeTC, tc.Append(nil, wire.TypeTC)),
		message(wire.TypeBuckets, fragment.Append(nil)),
		message(77, []byte{0, 1, 2, 3}),
	)
}

func TestBlocksShowInAllThreePlaces(t *testing.T) {
	const want = `  LQ_HELLO (201)  originator 10.0.0.1  sequence 7  ttl 3  hops 1  validity 20s  size 112
    interval 2s  willingness 3
    link 10.0.0.2  lq 200  nlq 100  etx_ffeth  symmetric  neighbor mpr
    block  topology digest 00000abc  record digest 00000000
      router "a\x1b[2J"
      relay 10.0.0.2
      probe 10.0.0.2
      summary for 10.0.0.2  [00000001 00000002]
      advert of 10.0.0.2  sequence 5  validity 20s  remaining 6s
        ansn 4  whole false
        edge 10.0.0.1  lq 1  nlq 2  etx_ff
        claim 10.1.0.0/16  alias false  age 1s  remaining 60s
  TC (2)  originator 10.0.0.1  sequence 7  ttl 3  hops 1  validity 20s  size 40
    ansn 2  whole false
    edge 10.0.0.2
    block  topology digest 00000000  record digest 00000000
      bucket  service 300  kind 0  origin 10.0.0.1  sequence 8  gold  hop limit 2  hops 0  code 0
        payload 3 bytes: "hi\n"
  BUCKETS (190)  originator 10.0.0.1  sequence 7  ttl 3  hops 1  validity 20s  size 40
    block  topology digest 00000000  record digest 00000000
      bucket  service 301  kind 0  origin 10.0.0.2  sequence 0  normal  hop limit 255  hops 1  code 6
        fragment 2 of 3  2 bytes: 00ff
  UNKNOWN (77)  originator 10.0.0.1  sequence 7  ttl 3  hops 1  validity 20s  size 16
    body 4 bytes: 00010203
`
	_, got, _ := strings.Cut(dissectBytes(packetWithBlocks(), 0).String(), "\n")
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestJSONHasOnlyTheFieldsOfTheType(t *testing.T) {
	const want = `{"type":2,"name":"TC","size":16,"originator":"10.0.0.1","sequence":7,"ttl":3,"hops":1,` +
		`"validity_seconds":20,"ansn":0,"whole":false,"edges":[]}`
	got, err := json.Marshal(dissectBytes(packet(message(wire.TypeTC, make([]byte, 4))), 0).Messages[0])
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestMalformedPacketsShowWhatCanBeRead(t *testing.T) {
	mid := message(wire.TypeMID, far.AsSlice())
	for _, tc := range []struct {
		payload  []byte
		missing  int
		messages int
		want     string
	}{
		{[]byte{0}, 0, 0, "a datagram of 1 bytes holds no message"},
		{append(packet(mid), mid...), 0, 2, "packet length differs from the datagram's, which is 36"},
		{packet(mid, mid[:13]), 0, 1, "message size is unaligned or out of bounds, at byte 20"},
		{packet(mid, mid)[:30], 6, 1, "truncated: the last 6 bytes"},
		{packet(message(wire.TypeHello, nil), mid), 0, 2, "message body ends inside a field"},
		{packet(message(wire.TypeHNA, far.AsSlice()), mid), 0, 2, "message body ends inside a field"},
		{packet(message(wire.TypeBuckets, []byte{0xff, 99, 0, 4}), mid), 0, 2, "bucket block of an unknown version"},
		{packet(message(typeNameservice, []byte{0, 1, 0, 1}), mid), 0, 2, "message body ends inside a field"},
	} {
		p := dissectBytes(tc.payload, tc.missing)
		if len(p.Messages) != tc.messages || !strings.Contains(p.String(), "malformed: "+tc.want) {
			t.Errorf("want %d messages and %q; got\n%v", tc.messages, tc.want, p)
		}
	}
}

func TestPacketsGoOnUntilTheCaptureBreaks(t *testing.T) {
	good := packet(message(wire.TypeMID, far.AsSlice()))
	file := capture(t, []byte("junk!"), good, good)
	var frames []int
	var last error
	for p, err := range Packets(open(t, bytes.NewReader(file[:len(file)-1]))) {
		frames, last = append(frames, p.Frame), err
	}
	if !slices.Equal(frames, []int{1, 2, 0}) || !errors.Is(last, pcap.ErrTruncated) {
		t.Errorf("got frames %v, then %v", frames, last)
	}
}

func TestUnreadableLinkTypeIsReported(t *testing.T) {
	const linkTypeAt, radiotap = 20, 127
	file := capture(t, packetWithBlocks())
	file[linkTypeAt] = radiotap
	var last error
	for _, err := range Packets(open(t, bytes.NewReader(file))) {
		last = err
	}
	if last == nil || !strings.Contains(last.Error(), "link type 127") {
		t.Errorf("got %v", last)
	}
}

func FuzzPacket(f *testing.F) {
	f.Add(packetWithBlocks())
	f.Add(packet(message(typeNameservice, slices.Concat([]byte{0, 1, 0, 1, 0, 0, 0, 1}, make([]byte, 16), []byte("\a")))))
	f.Fuzz(func(t *testing.T, payload []byte) {
		p := dissectBytes(payload, 0)
		if _, err := json.Marshal(p); err != nil {
			t.Error(err)
		}
		if text := p.String(); strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
			t.Errorf("a control character reaches the terminal: %q", text)
		}
	})
}
