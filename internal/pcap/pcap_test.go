package pcap

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"errors"
	"io"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

type sample struct {
	At      time.Time
	From    netip.Addr
	Payload []byte
}

var samples = []sample{
	{time.Unix(0, 0), netip.MustParseAddr("10.0.0.1"), []byte("even")},
	{time.Unix(1700000000, 123456000), netip.MustParseAddr("10.255.0.2"), bytes.Repeat([]byte{0xff}, 1471)},
	{time.Unix(5, 1000), netip.MustParseAddr("fd00::1"), []byte("odd")},
}

func sampleFile(t testing.TB) []byte {
	var file bytes.Buffer
	w, err := NewWriter(&file)
	for _, s := range samples {
		err = errors.Join(err, w.WritePacket(s.At, s.From, s.Payload))
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func readAll(file []byte) (got []sample, err error) {
	r, err := NewReader(bytes.NewReader(file))
	for err == nil {
		var frame Frame
		frame, err = r.Next()
		if d, ok := frame.UDP(); ok {
			got = append(got, sample{frame.Time, d.From.Addr(), slices.Clone(d.Payload)})
		}
	}
	return got, err
}

func expect(t *testing.T, file []byte, want ...sample) {
	t.Helper()
	got, err := readAll(file)
	if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{})); diff != "" || !errors.Is(err, io.EOF) {
		t.Errorf("ended with %v\n%s", err, diff)
	}
}

func unhex(t testing.TB, text string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func pipe(t *testing.T, input []byte, program string, args ...string) []byte {
	if _, err := exec.LookPath(program); err != nil {
		t.Skipf("%s is not installed", program)
	}
	cmd := exec.Command(program, args...)
	cmd.Stdin = bytes.NewReader(input)
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestRoundTrip(t *testing.T) {
	expect(t, sampleFile(t), samples...)

	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	if _, err := w.Write(sampleFile(t)); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	expect(t, zipped.Bytes(), samples...)
}

func TestTsharkAcceptsTheChecksums(t *testing.T) {
	got := pipe(t, sampleFile(t), "tshark", "-n", "-r", "-", "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE",
		"-T", "fields", "-e", "ip.checksum.status", "-e", "udp.checksum.status", "-e", "udp.dstport", "-e", "_ws.col.Destination")
	const want = "1\t1\t698\t255.255.255.255\n1\t1\t698\t255.255.255.255\n\t1\t698\tff02::6d\n"
	if string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestFormatsThatWiresharkWrites(t *testing.T) {
	nanoseconds := pipe(t, sampleFile(t), "editcap", "-F", "nsecpcap", "-", "-")
	expect(t, nanoseconds, samples...)
	first, second := pipe(t, sampleFile(t), "editcap", "-F", "pcapng", "-", "-"), pipe(t, nanoseconds, "editcap", "-F", "pcapng", "-", "-")
	expect(t, slices.Concat(first, second), slices.Concat(samples, samples)...)
}

const (
	ipv4Hi = "45000020 00000000 01110000 0a000001 ffffffff  02ba02ba 000c0000 68692121"
	// bigEndianNG counts time in half seconds from an offset of 100 s.
	bigEndianNG = `0a0d0d0a 0000001c 1a2b3c4d 00010000 ffffffff ffffffff 0000001c
		00000001 00000028 00650000 00000000 00090001 81000000 000e0008 00000000 00000064 00000028
		00000005 0000000c 0000000c
		00000006 00000040 00000000 00000000 00000003 00000020 00000020 ` + ipv4Hi + ` 00000040
		00000003 00000030 00000020 ` + ipv4Hi + ` 00000030`
)

func TestBigEndianFiles(t *testing.T) {
	at := func(when time.Time) sample { return sample{when, netip.MustParseAddr("10.0.0.1"), []byte("hi!!")} }
	expect(t, unhex(t, bigEndianNG), at(time.Unix(101, 5e8)), at(time.Unix(0, 0)))
	expect(t, unhex(t, "a1b2c3d4 00020004 00000000 00000000 00040000 00000065  00000001 00000002 00000020 00000020"+ipv4Hi),
		at(time.Unix(1, 2000)))
}

func TestFramesOfEachLinkType(t *testing.T) {
	const macs, addrs6 = "ffffffffffff 020000000001 ", " fd000000000000000000000000000001 ff02000000000000000000000000006d "
	for _, tc := range []struct {
		name, frame string
		link        LinkType
		want        string
		missing     int
	}{
		{"padded Ethernet", macs + "0800" + ipv4Hi + "0000", LinkEthernet, "hi!!", 0},
		{"two VLAN tags", macs + "88a8 0001 8100 0002 0800" + ipv4Hi, LinkEthernet, "hi!!", 0},
		{"cooked", "0001 0001 0006 0200000000010000 0800" + ipv4Hi, LinkCooked, "hi!!", 0},
		{"cooked, version 2", "0800 0000 00000002 0001 01 06 0200000000010000" + ipv4Hi, LinkCooked2, "hi!!", 0},
		{"raw, cut short", strings.TrimSuffix(ipv4Hi, "2121"), LinkRaw, "hi", 2},
		{"IPv4 options", "46000022 00000000 01110000 0a000001 ffffffff 01010101 02ba02ba 000a0000 6869", LinkIPv4, "hi", 0},
		{"first IPv6 fragment", "60000000 00122c01" + addrs6 + "11000001 00000001 02ba02ba 00100000 6869", LinkIPv6, "hi", 6},
		{"later IPv6 fragment", "60000000 00122c01" + addrs6 + "11000008 00000001 02ba02ba 00100000 6869", LinkIPv6, "", 0},
		{"later IPv4 fragment", strings.Replace(ipv4Hi, "00000000", "00000001", 1), LinkRaw, "", 0},
		{"TCP", strings.Replace(ipv4Hi, "0111", "0106", 1), LinkRaw, "", 0},
		{"ARP", macs + "0806" + ipv4Hi, LinkEthernet, "", 0},
	} {
		d, ok := Frame{Link: tc.link, Data: unhex(t, tc.frame)}.UDP()
		if ok != (tc.want != "") || string(d.Payload) != tc.want || d.Missing != tc.missing {
			t.Errorf("%s: got %+v, %v", tc.name, d, ok)
		}
	}
}

func TestBadFiles(t *testing.T) {
	file, ng := sampleFile(t), unhex(t, bigEndianNG)
	for name, tc := range map[string]struct {
		file []byte
		want error
	}{
		"empty":             {nil, ErrFormat},
		"text":              {[]byte("hello, world"), ErrFormat},
		"cut in the header": {file[:10], ErrTruncated},
		"cut in a frame":    {file[:len(file)-1], ErrTruncated},
		"cut in a block":    {ng[:30], ErrTruncated},
		"huge record":       {slices.Concat(file[:24], bytes.Repeat([]byte{0xff}, 16)), ErrDamaged},
		"no interface":      {slices.Concat(ng[:28], ng[68:]), ErrDamaged},
	} {
		if _, err := readAll(tc.file); !errors.Is(err, tc.want) {
			t.Errorf("%s: got %v, want %v", name, err, tc.want)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(sampleFile(f))
	f.Add(unhex(f, bigEndianNG))
	f.Fuzz(func(t *testing.T, file []byte) {
		got, _ := readAll(file)
		for _, s := range got {
			if zipped := file[0] == 0x1f; !zipped && !bytes.Contains(file, s.Payload) {
				t.Errorf("the payload %x is not in the file", s.Payload)
			}
		}
	})
}
