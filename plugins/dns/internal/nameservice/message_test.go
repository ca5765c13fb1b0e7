package nameservice

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
)

var origin = netip.MustParseAddr("10.0.0.1")

// stockBody is laid out as olsrd does it, with leftovers in the address and at the end.
const stockBody = "\x00\x01\x00\x02" +
	"\x00\x00\x00\x05" + "\x0a\x00\x00\x07" + "leftoverjunk" + "alpha\x00\x00\x00" +
	"\x00\x03\x00\x04" + "\x00\x00\x00\x00" + "leftoverjunk" + "1,2," +
	"twelve bytes"

func TestParse(t *testing.T) {
	m, err := Parse(origin, []byte(stockBody))
	want := []Entry{{Host, "alpha", netip.MustParseAddr("10.0.0.7")}, {3, "1,2,", netip.IPv4Unspecified()}}
	if err != nil || m.Native || !slices.Equal(m.Entries, want) {
		t.Errorf("got %+v, %v", m, err)
	}
	for size := range len(stockBody) - trailerSize {
		if _, err := Parse(origin, []byte(stockBody[:size])); err == nil {
			t.Errorf("accepted the first %d bytes", size)
		}
	}
}

func TestTheMarkIsTheOriginators(t *testing.T) {
	if m, err := Parse(origin.Next(), Marshal(origin, nil, 100)[0]); err != nil || m.Native {
		t.Errorf("got %+v, %v", m, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(stockBody), false)
	f.Add(Marshal(origin, []Entry{{Service, strings.Repeat("x", MaxText), origin}}, 200)[0], true)
	f.Fuzz(func(t *testing.T, body []byte, ipv6 bool) {
		from := origin
		if ipv6 {
			from = netip.MustParseAddr("fd00::1")
		}
		m, err := Parse(from, body)
		if err != nil {
			return
		}
		var again []Entry
		for _, body := range Marshal(from, m.Entries, 200) {
			part, err := Parse(from, body)
			if err != nil || !part.Native || len(body) > 200 || len(body)%4 != 0 {
				t.Fatalf("%q parses as %+v, %v", body, part, err)
			}
			again = append(again, part.Entries...)
		}
		if want := slices.DeleteFunc(m.Entries, func(e Entry) bool { return len(e.Text) > MaxText }); !slices.Equal(again, want) {
			t.Fatalf("%+v became %+v", want, again)
		}
	})
}
