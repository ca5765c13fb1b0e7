package frame

import (
	"bytes"
	"encoding/hex"
	"errors"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// The bytes are worked out by hand from the thesis's sections 3.2 and 3.3.3.
func TestTheThesissLayout(t *testing.T) {
	q := Query{Type: ID{15: 7}, Instance: ID{0: 0xaa}, ReplyType: ID{0: 0xbb}, Client: ID{0: 0xcc}, Hops: 2, Kind: Complete, Range: 1, Data: []byte("hi")}
	zeros := strings.Repeat("00", 15)
	want := "1003" + "0046" + "0000" + "0000" + "2000" + "cfb6" + zeros + "07" + "aa" + zeros + "bb" + zeros + "cc" + zeros + "02030100" + "6869"
	if got := hex.EncodeToString(Header{Packet: PacketQuery, TTL: 32}.Append(nil, q.Append(nil))); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestDamageToAHeaderIsNoticed(t *testing.T) {
	good := Header{Packet: PacketReply, TTL: 1}.Append(nil, []byte("x"))
	if _, payload, err := Parse(append(good, 0, 0, 0)); err != nil || string(payload) != "x" {
		t.Errorf("with padding: %q, %v", payload, err)
	}
	for bit := range HeaderSize * 8 {
		bad := slices.Clone(good)
		bad[bit/8] ^= 1 << (bit % 8)
		if _, _, err := Parse(bad); err == nil {
			t.Errorf("bit %d may flip", bit)
		}
	}
	for n := range good {
		if _, _, err := Parse(good[:n]); !errors.Is(err, ErrTruncated) {
			t.Errorf("cut to %d bytes: %v", n, err)
		}
	}
}

func TestFragmentsJoinInAnyOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		message := bytes.Repeat(rapid.SliceOfN(rapid.Byte(), 1, 255).Draw(t, "part"), rapid.IntRange(1, 257).Draw(t, "times"))
		mtu := rapid.IntRange(200, 9000).Draw(t, "mtu")
		var frames [][]byte
		for f := range new(Splitter).Frames(PacketQuery, 9, message, mtu) {
			if frames = append(frames, slices.Clone(f)); len(f) > mtu {
				t.Fatalf("a frame has %d bytes", len(f))
			}
		}
		var j Joiner[int]
		for i, f := range rapid.Permutation(frames).Draw(t, "order") {
			h, payload, err := Parse(f)
			whole, joinErr := j.Add(time.Time{}, 1, h, payload)
			if last := i == len(frames)-1; err != nil || joinErr != nil || last != bytes.Equal(whole, message) || !last && whole != nil {
				t.Fatalf("frame %d of %d gave %d bytes, %v, %v", i, len(frames), len(whole), err, joinErr)
			}
		}
	})
}

func TestTheJoinerIsBounded(t *testing.T) {
	var j Joiner[int]
	add := func(now time.Time, sender int, id uint16, offset int) error {
		_, err := j.Add(now, sender, Header{Packet: PacketQuery, Fragment: id, Offset: offset, More: true}, make([]byte, 16))
		return err
	}
	for i := range 1000 {
		if err := add(time.Time{}, i/20, uint16(i+1), 0); err != nil || len(j.partials) > maxPartial {
			t.Fatalf("%d messages are held: %v", len(j.partials), err)
		}
	}
	later := time.Time{}.Add(2 * partialLifetime)
	if err := add(later, 1, 1, 0); err != nil || len(j.partials) != 1 || j.Abandoned != 1000 {
		t.Errorf("%d are held and %d abandoned: %v", len(j.partials), j.Abandoned, err)
	}
	if err := add(later, 1, 1, 8); err == nil || len(j.partials) != 0 {
		t.Error("an overlap was accepted")
	}
}

func FuzzParse(f *testing.F) {
	query := (&Query{Kind: Acknowledged, Selector: "form=A4", Ping: true, Data: []byte("data")}).Append(nil)
	reply := (&Reply{Kind: Complete, Provider: netip.MustParseAddr("10.0.0.1"), Data: []byte("data")}).Append(nil)
	f.Add(Header{Packet: PacketQuery, TTL: 1}.Append(nil, query))
	f.Add(query)
	f.Add(reply)
	f.Fuzz(func(t *testing.T, data []byte) {
		if h, payload, err := Parse(data); err == nil {
			if again, same, err := Parse(h.Append(nil, payload)); err != nil || again != h || !bytes.Equal(same, payload) {
				t.Errorf("%+v became %+v, %v", h, again, err)
			}
		}
		if q, err := ParseQuery(data); err == nil {
			if again, err := ParseQuery(q.Append(nil)); err != nil || !reflect.DeepEqual(again, q) {
				t.Errorf("%+v became %+v, %v", q, again, err)
			}
		}
		if r, err := ParseReply(data); err == nil && !bytes.Equal(r.Append(nil), data) {
			t.Errorf("%+v is encoded otherwise", r)
		}
	})
}

// FuzzJoiner reads fragments of three bytes each: message and flag, offset, length.
func FuzzJoiner(f *testing.F) {
	f.Add([]byte{1, 0, 1, 0, 2, 0})
	f.Fuzz(func(t *testing.T, script []byte) {
		var j Joiner[int]
		for ; len(script) >= 3; script = script[3:] {
			h := Header{Packet: PacketQuery, Fragment: 1 + uint16(script[0]/2), More: script[0]%2 == 1, Offset: int(script[1]) * blockSize}
			payload := make([]byte, (1+int(script[2]))*blockSize)
			for i := range payload {
				payload[i] = byte((h.Offset + i) % 251)
			}
			whole, _ := j.Add(time.Time{}, 0, h, payload)
			for i, b := range whole {
				if b != byte(i%251) {
					t.Fatalf("byte %d is out of place", i)
				}
			}
		}
	})
}
