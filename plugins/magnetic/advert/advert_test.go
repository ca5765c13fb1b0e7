package advert

import (
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
)

func TestTypes(t *testing.T) {
	for text, want := range map[string]struct{ spelt, id string }{
		"ABC":                              {"abc", "ba7816bf8f01cfea414140de5dae2223"}, // FIPS 180's example
		"0631":                             {"631", "00000000000000000000000000000277"},
		"00000000000000000000000000000277": {"631", "00000000000000000000000000000277"},
		"AABBCCDDEEFF00112233445500000000": {"aabbccddeeff00112233445500000000", "aabbccddeeff00112233445500000000"},
	} {
		if got, err := ParseType(text); err != nil || string(got) != want.spelt || got.ID().String() != want.id || got.IsName() != (text == "ABC") {
			t.Errorf("%s is %s, %v, %v", text, got, got.ID(), err)
		}
	}
	for _, text := range []string{"", "0", "4294967296", "-a", "a.b", "drücker", strings.Repeat("0", 32), strings.Repeat("x", 64)} {
		if got, err := ParseType(text); err == nil {
			t.Errorf("%q is taken for %s", text, got)
		}
	}
	if got := RandomType(frame.ID{0: 1, 15: 1}); got.ID() != (frame.ID{0: 1}) {
		t.Errorf("a random type is %s", got)
	}
}

var descriptions = map[string]string{
	"printer":                  "printer",
	"service=printer(form=A4)": "printer(form=A4)",
	"Printer ( Form = A4 , colour=yes,form=A4 )":          "printer(colour=yes,form=A4)",
	"(location=ETZ(room=G61.3),service=printer(form=A4))": "printer(form=A4,location.room=G61.3,location=ETZ)",
	"printer(form=A4":   "closing bracket",
	"printer(A4)":       "no value",
	"printer(form=<b>)": "not KEY=VALUE",
	"printer)":          "left over",
	"printer,scanner":   "2 services",
	"form=A4":           "0 services",
	"printer(a=" + strings.Repeat("b", 254) + ")": "at most 255",
}

func TestDescriptions(t *testing.T) {
	for text, want := range descriptions {
		d, err := ParseDescription(text)
		if err == nil && d.String() != want || err != nil && (strings.HasPrefix(want, "printer") || !strings.Contains(err.Error(), want)) {
			t.Errorf("%q gave %v, %v; want %s", text, d, err, want)
		}
	}
}

func FuzzDescription(f *testing.F) {
	for text := range descriptions {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := ParseDescription(text); err == nil {
			if again, err := ParseDescription(d.String()); err != nil || again != d || !d.Attributes.Has(d.Attributes) {
				t.Errorf("%v became %v, %v", d, again, err)
			}
		}
	})
}

func FuzzDecode(f *testing.F) {
	address := netip.MustParseAddr("10.0.0.1")
	f.Add(InstanceKey("web"), Record{Instance: &Instance{Type: "web", ID: frame.ID{1}, Capacity: 1, Range: 1, Address: address, Shape: Shape{Halving: true}}}.Encode())
	f.Add(DemandKey("7"), Record{Demand: &Demand{Rate: 2}}.Encode())
	f.Add(RelayKey, Record{Relay: &Relay{Stations: map[netip.Addr][]byte{address: {1, 2, 3, 4, 5, 6}}}}.Encode())
	f.Fuzz(func(t *testing.T, key string, value []byte) {
		if r, err := Decode(key, value); err == nil {
			if again, err := Decode(key, r.Encode()); err != nil || !reflect.DeepEqual(again.Encode(), r.Encode()) {
				t.Errorf("%s became %s, %v", r.Encode(), again.Encode(), err)
			}
		}
	})
}
