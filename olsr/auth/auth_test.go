package auth

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

var (
	addrA, addrB = netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.0.2")
	keys         = []Key{{1}}
	message      = wire.Message{Header: wire.Header{Type: 200, Originator: addrA, TTL: 1}, Body: []byte("body")}.Append(nil)
)

func newRand() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func (g *Guard) packet() []byte    { return g.AppendPacket(nil, 1, message) }
func (g *Guard) handshake() []byte { return g.AppendPacket(nil, 1, nil) }

// introduce makes b believe the index of a.
func introduce(t testing.TB, now time.Duration, a, b *Guard) {
	t.Helper()
	first := b.Check(now, a.addr, a.packet())
	a.Check(now, b.addr, b.handshake())
	if reply := b.Check(now, a.addr, a.handshake()); first != Unconfirmed || reply != Handshake {
		t.Fatalf("the verdicts were %d and %d", first, reply)
	}
}

func acquainted(t testing.TB) (a, b *Guard) {
	t.Helper()
	rng := newRand()
	a, b = NewGuard(addrA, keys, rng), NewGuard(addrB, keys, rng)
	introduce(t, 0, a, b)
	return a, b
}

// The MAC was computed with 'openssl mac -digest SHA256 HMAC'.
func TestKnownPacket(t *testing.T) {
	g := NewGuard(addrA, keys, newRand())
	g.index = 0x1122334455667788
	const want = "00400001" + "c80000100a00000101000000626f6479" + "bf00002c0000000000000000" + "01000001" + "1122334455667788" + "00000001" +
		"121eff474fbe681dc35e17d38124b5bd"
	if got := hex.EncodeToString(g.packet()); got != want {
		t.Errorf("got %s", got)
	}
}

func TestEveryBitAndTheSourceAreCovered(t *testing.T) {
	a, b := acquainted(t)
	packet := a.packet()
	for bit := range 8 * len(packet) {
		altered := slices.Clone(packet)
		altered[bit/8] ^= 1 << (bit % 8)
		if v := b.Check(0, addrA, altered); v != Unsigned && v != WrongKey {
			t.Fatalf("verdict %d with bit %d flipped", v, bit)
		}
	}
	if v := b.Check(0, addrA.Next().Next(), packet); v != WrongKey || len(b.peers.byAddr) != 1 {
		t.Errorf("verdict %d from another address, and %d peers", v, len(b.peers.byAddr))
	}
	if v := b.Check(0, addrA, packet); v != Authentic {
		t.Errorf("the forgeries spoilt the real packet: verdict %d", v)
	}
}

// A medium that repeats, delays and drops packets at will, across restarts of both
// sides, never gets one accepted twice, nor one from before the receiver's start.
func TestNoPacketIsAcceptedTwice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		type recorded struct {
			data  []byte
			spent bool
		}
		var (
			rng    = newRand()
			now    time.Duration
			guards = [2]*Guard{NewGuard(addrA, keys, rng), NewGuard(addrB, keys, rng)}
			sent   [2][]*recorded
		)
		deliver := func(from int, p *recorded) {
			if guards[1-from].Check(now, guards[from].addr, p.data).IsAuthentic() {
				if p.spent {
					t.Fatalf("accepted %x", p.data)
				}
				p.spent = true
			}
		}
		send := func(from int) *recorded {
			p := &recorded{data: guards[from].packet()}
			if guards[from].OwesHandshake() {
				p.data = guards[from].handshake()
			}
			sent[from] = append(sent[from], p)
			return p
		}
		side := rapid.IntRange(0, 1)
		talk := func(*rapid.T) {
			for turn := range 4 {
				deliver(turn%2, send(turn%2))
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"talk": talk,
			"hold": func(t *rapid.T) { send(side.Draw(t, "from")) },
			"replay": func(t *rapid.T) {
				from := side.Draw(t, "from")
				for _, p := range rapid.Permutation(sent[from]).Draw(t, "order") {
					deliver(from, p)
				}
			},
			"restart": func(t *rapid.T) {
				i := side.Draw(t, "side")
				guards[i] = NewGuard(guards[i].addr, keys, rng)
				for _, p := range sent[1-i] {
					p.spent = true
				}
			},
			"wait": func(t *rapid.T) {
				now += rapid.SampledFrom([]time.Duration{time.Second, nonceLife, indexLife}).Draw(t, "time")
			},
		})
		talk(t)
		talk(t)
		for from := range guards {
			if v := guards[1-from].Check(now, guards[from].addr, guards[from].packet()); v != Authentic {
				t.Fatalf("side %d is locked out: verdict %d", from, v)
			}
		}
	})
}

func TestWindowAgreesWithASet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const start = 1000
		w, seen, highest := window{highest: start}, map[int]bool{}, start
		for _, step := range rapid.SliceOfN(rapid.IntRange(-70, 70), 50, 200).Draw(t, "steps") {
			counter := highest + step
			want := counter > start && counter > highest-windowSize && !seen[counter]
			if w.admit(uint32(counter)) != want {
				t.Fatalf("counter %d with %d the highest: want %t", counter, highest, want)
			}
			seen[counter], highest = true, max(highest, counter)
		}
	})
}

func TestHeldPacketsGoStale(t *testing.T) {
	a, b := acquainted(t)
	if v := b.Check(indexLife, addrA, a.packet()); v != Unconfirmed {
		t.Errorf("verdict %d for a held packet", v)
	}
	a.Check(indexLife, addrB, b.handshake())
	if v := b.Check(indexLife+nonceLife, addrA, a.handshake()); v != Unconfirmed {
		t.Errorf("verdict %d for a held reply", v)
	}
}

func TestCounterNeverWraps(t *testing.T) {
	a, b := acquainted(t)
	a.counter = math.MaxUint32 - 1
	if v := b.Check(0, addrA, a.packet()); v != Authentic {
		t.Errorf("verdict %d for the last counter", v)
	}
	introduce(t, 0, a, b)
}

func TestPeersAreBounded(t *testing.T) {
	a, b := acquainted(t)
	rng, addr := newRand(), addrB
	for range maxPeers + 10 {
		addr = addr.Next()
		b.Check(0, addr, NewGuard(addr, keys, rng).packet())
	}
	if v := b.Check(0, addrA, a.packet()); v != Authentic || len(b.peers.byAddr) != maxPeers {
		t.Errorf("verdict %d for the real neighbour, among %d peers", v, len(b.peers.byAddr))
	}
	for b.OwesHandshake() {
		b.handshake()
	}
	if introduce(t, nonceLife, NewGuard(addr, keys, rng), b); len(b.peers.byAddr) != 2 {
		t.Errorf("%d peers are left", len(b.peers.byAddr))
	}
}

func TestKeysDoNotPrint(t *testing.T) {
	cfg := Config{Keys: []Key{Key(bytes.Repeat([]byte{0x77}, 32))}}
	encoded, err := json.Marshal(cfg)
	text := fmt.Sprintf("%s %v %#v %x %d %s", encoded, cfg, cfg, cfg.Keys, cfg.Keys, cfg.Keys)
	if err != nil || strings.Contains(text, "77") || strings.Contains(text, "119") || strings.Contains(text, "ww") {
		t.Errorf("got %s (%v)", text, err)
	}
}

func TestSteadyTrafficAllocatesNothing(t *testing.T) {
	a, b := acquainted(t)
	var packet []byte
	if n := testing.AllocsPerRun(100, func() {
		packet = a.AppendPacket(packet[:0], 1, message)
		b.Check(0, addrA, packet)
	}); n > 0 && !testing.Short() { // the race detector allocates
		t.Errorf("%v allocations for each packet", n)
	}
}

func BenchmarkSignAndCheck(b *testing.B) {
	sender, receiver := acquainted(b)
	messages, packet := bytes.Repeat(message, 6), []byte(nil)
	for b.Loop() {
		packet = sender.AppendPacket(packet[:0], 1, messages)
		if receiver.Check(0, addrA, packet) != Authentic {
			b.Fatal("refused")
		}
	}
}

// FuzzCheck also checks that a trailer which decodes is encoded the same again.
func FuzzCheck(f *testing.F) {
	a, _ := acquainted(f)
	a.Check(0, addrB, NewGuard(addrB, keys, newRand()).packet())
	f.Add(a.handshake())
	f.Add(a.packet())
	f.Fuzz(func(t *testing.T, packet []byte) {
		g := NewGuard(addrB, []Key{{9}}, newRand())
		if v := g.Check(0, addrA, packet); v != Unsigned && v != WrongKey || len(g.peers.byAddr) > 0 {
			t.Fatalf("verdict %d", v)
		} else if v == WrongKey && !bytes.HasSuffix(packet, g.trailer.Append(nil)) {
			t.Fatalf("decoded %+v", g.trailer)
		}
	})
}
