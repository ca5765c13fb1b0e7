package buckets_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
	"github.com/olsrd-go/olsrd-go/topoapi/pki/pkitest"
)

func (n *node) believe(trust pki.Trust) {
	n.trust = trust
	n.SetTrust(n.now(), trust)
}

// enroll certifies nodes under a new authority.
func enroll(nodes ...*node) (*pkitest.Authority, []pkitest.Holder) {
	authority := pkitest.New()
	var holders []pkitest.Holder
	for i, n := range nodes {
		holders = append(holders, authority.Issue(n.addr))
		n.believe(authority.Trust(holders[i]))
	}
	return authority, holders
}

func (n *node) verified(origin *node) map[string]string {
	view := map[string]string{}
	for r := range n.Records(buckets.RecordFilter{Origin: origin.addr}) {
		if r.Signer != nil {
			view[r.Key] = string(r.Value)
		}
	}
	return view
}

func (w *network) awaitVerified(limit time.Duration, origin *node, at ...*node) {
	w.t.Helper()
	w.until(limit, "the real records", func() bool {
		return !slices.ContainsFunc(at, func(n *node) bool { return !maps.Equal(n.verified(origin), origin.view(origin)) })
	})
}

// forge returns the flood of a node that has another's address, in a mesh of its own.
func forge(t failer, addr netip.Addr, generation uint32, trust pki.Trust, size int) []carried {
	w := newNetwork(t, 2, uint64(generation))
	n := w.nodes[0]
	w.nodes[1].addr = netip.MustParseAddr("10.9.9.9")
	n.addr, n.trust, w.loss = addr, trust, 1
	n.disk, _ = json.Marshal(buckets.State{Generation: generation, Lives: math.MaxUint32})
	n.boot()
	w.link(0, 1, true)
	n.put("key", []byte("forged"))
	n.putMany(size/1000, 1000)
	w.run(time.Second)
	return w.carried
}

// hear gives a node the record floods among some buckets, under new numbers.
func (n *node) hear(list []carried) {
	shift := n.net.rng.Uint32()
	for _, c := range list {
		if c.Kind == 1 {
			c.Sequence += shift
			n.Receive(n.now(), c.Bucket, n.links[0].addr, 1)
		}
	}
}

func foreigner(addr netip.Addr) pki.Trust {
	other := pkitest.New()
	return other.Trust(other.Issue(addr))
}

func TestForgedRecordReplacesNoRealOne(t *testing.T) {
	w := line(t, 3, 1)
	origin, insider, witness := w.nodes[0], w.nodes[1], w.nodes[2]
	enroll(w.nodes...)
	origin.put("key", []byte("real"))
	w.awaitVerified(time.Second, origin, witness)
	// An insider signs well, but with a certificate for its own address.
	stolen := *insider.trust.Credential
	stolen.Identity = new(*stolen.Identity)
	stolen.Address = origin.addr
	for name, trust := range map[string]pki.Trust{"unsigned": {}, "foreign": foreigner(origin.addr), "insider": {Credential: &stolen}} {
		for _, generation := range []uint32{1, 1 << 30} {
			before := witness.Drops()["forged"]
			witness.hear(forge(t, origin.addr, generation, trust, 0))
			if got := witness.verified(origin)["key"]; got != "real" || witness.Drops()["forged"] == before {
				t.Errorf("%s, generation %d: the record is %q, and the drops are %v", name, generation, got, witness.Drops())
			}
		}
	}
}

func TestForgedRecordThatCameFirstHidesNothing(t *testing.T) {
	for _, size := range []int{0, 100_000} {
		w := line(t, 4, 1)
		origin, naive, late := w.nodes[0], w.nodes[2], w.nodes[3]
		enroll(origin, w.nodes[1], late)
		w.link(2, 3, false)
		origin.put("key", []byte("real"))
		origin.putMany(size/1000, 1000)
		w.awaitVerified(5*time.Second, origin, w.nodes[1])
		w.run(5 * time.Second)
		w.link(2, 3, true)
		forgery := forge(t, origin.addr, 1<<30, pki.Trust{}, size)
		naive.hear(forgery)
		late.hear(forgery)
		if late.view(origin)["key"] != "forged" || len(late.verified(origin)) > 0 {
			t.Fatalf("the forgery did not arrive as an unverified record")
		}
		w.awaitVerified(10*time.Second, origin, late)
		w.converge(time.Second)
	}
}

func TestTamperedAndReplayedRecordsAreRefused(t *testing.T) {
	w := line(t, 2, 1)
	origin, witness := w.nodes[0], w.nodes[1]
	enroll(w.nodes...)
	w.loss = 1
	origin.put("key", []byte("old"))
	w.run(time.Second)
	old := slices.Clone(w.carried[:1])
	for i := range old[0].Payload {
		tampered := old[0]
		tampered.Payload = bytes.Clone(tampered.Payload)
		tampered.Payload[i] ^= 1
		if witness.hear([]carried{tampered}); len(witness.view(origin)) > 0 {
			t.Fatalf("with byte %d changed, the record was taken", i)
		}
	}
	w.loss = 0
	w.awaitVerified(10*time.Second, origin, witness)

	// Two rivals drive the origin's life round, until the old one seems the later.
	origin.put("key", []byte("new"))
	for _, generation := range []uint32{1 << 30, 5 << 29} {
		forgery := forge(t, origin.addr, generation, pki.Trust{}, 0)
		forgery[len(forgery)-1].Origin = witness.addr
		origin.hear(forgery)
		w.run(2 * time.Second)
	}
	if witness.hear(old); witness.verified(origin)["key"] != "new" || witness.Drops()["replayed"] != 1 || origin.State().Generation < 1<<31 {
		t.Errorf("after a replay: %q, with drops %v", witness.view(origin), witness.Drops())
	}
	w.link(0, 1, false)
	w.run(2 * time.Minute)
	w.link(0, 1, true)
	if witness.hear(old); len(witness.view(origin)) > 0 {
		t.Errorf("a replay after the hold time gave %q", witness.view(origin))
	}
	w.awaitVerified(time.Second, origin, witness)
}

func TestOriginThatLostCountIsShownItsOwnSeal(t *testing.T) {
	w := line(t, 3, 1)
	origin, witness := w.nodes[0], w.nodes[2]
	enroll(origin, witness)
	for range 20 {
		origin.put("key", []byte("old"))
		w.run(time.Second)
		origin.boot()
	}
	w.run(time.Second)
	origin.disk = []byte("{}")
	origin.boot()
	origin.put("key", []byte("new"))
	w.awaitVerified(10*time.Second, origin, witness)
}

func TestRecordsFollowEnrolmentAndRevocation(t *testing.T) {
	w := line(t, 2, 1)
	origin, witness := w.nodes[0], w.nodes[1]
	origin.put("key", []byte("1"))
	w.converge(time.Second)
	authority, holders := enroll(origin)
	w.run(time.Second)
	if witness.believe(authority.Trust(pkitest.Holder{})); witness.verified(origin)["key"] != "1" {
		t.Error("a record that came before the root was not verified with it")
	}
	w.carried = nil
	origin.put("key", []byte("2"))
	if w.run(time.Minute); w.bytesCarried() > 150 || witness.verified(origin)["key"] != "2" {
		t.Errorf("a signed change took %d bytes, and left %q", w.bytesCarried(), witness.verified(origin))
	}
	authority.Revoke(holders[0])
	if witness.believe(authority.Trust(pkitest.Holder{})); len(witness.verified(origin)) > 0 {
		t.Error("a revoked node's record is still verified")
	}
	origin.disk = []byte("{}")
	origin.trust = authority.Trust(authority.Issue(origin.addr))
	origin.boot()
	origin.put("key", []byte("3"))
	w.awaitVerified(time.Second, origin, witness)
}

func TestForgeriesCannotCrowdOutAVerifiedOrigin(t *testing.T) {
	for name, limit := range map[string]func(*buckets.Config){
		"origins": func(c *buckets.Config) { c.Limits.Origins = 8 },
		"bytes":   func(c *buckets.Config) { c.Limits.Records = 10_000 },
	} {
		w := line(t, 2, 1, limit)
		origin, witness := w.nodes[0], w.nodes[1]
		enroll(w.nodes...)
		for i := range byte(12) {
			forgery := forge(t, netip.AddrFrom4([4]byte{10, 1, 0, i}), 1, pki.Trust{}, 1000)
			for i := range forgery {
				forgery[i].Origin = origin.addr
			}
			witness.hear(forgery)
		}
		if drops := witness.Drops(); drops["origin_limit"]+drops["record_limit"] == 0 {
			t.Errorf("%s: the store is not full", name)
		}
		origin.putMany(3, 1000)
		w.awaitVerified(time.Second, origin, witness)
	}
}

// TestRealRecordsPrevail checks trusting nodes against a plain map, while forgeries
// and replays arrive anywhere, and some nodes trust nobody.
func TestRealRecordsPrevail(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := roughNetwork(t)
		origin := w.nodes[0]
		trusting := []*node{origin, w.nodes[len(w.nodes)-1]}
		for _, n := range w.nodes[1 : len(w.nodes)-1] {
			if !n.stock && rapid.Bool().Draw(t, "trusts") {
				trusting = append(trusting, n)
			}
		}
		enroll(trusting...)
		victims := rapid.SampledFrom(w.nodes[1:]).Filter(func(n *node) bool { return !n.stock && len(n.links) > 0 })
		truth, serial := map[string]string{}, 0
		put := func(t *rapid.T) {
			serial++
			key := rapid.SampledFrom([]string{"key", "a", "b"}).Draw(t, "key")
			truth[key] = strconv.Itoa(serial) + " " + strings.Repeat("x", rapid.SampledFrom([]int{0, 0, 0, 20000}).Draw(t, "size"))
			origin.put(key, []byte(truth[key]))
		}
		put(t)
		t.Repeat(map[string]func(*rapid.T){
			"put": put,
			"forge": func(t *rapid.T) {
				var trust pki.Trust
				if rapid.Bool().Draw(t, "sealed") {
					trust = foreigner(origin.addr)
				}
				forgery := forge(t, origin.addr, rapid.Uint32().Draw(t, "generation"), trust, rapid.SampledFrom([]int{0, 0, 40000}).Draw(t, "size"))
				victims.Draw(t, "victim").hear(forgery[:len(forgery)-rapid.IntRange(0, 1).Draw(t, "cut")])
			},
			"replay": func(t *rapid.T) {
				from := rapid.IntRange(0, len(w.carried)).Draw(t, "from")
				victims.Draw(t, "victim").hear(w.carried[from:min(from+30, len(w.carried))])
			},
			"restart": func(*rapid.T) { origin.boot() },
			"link":    w.toggleLink,
			"wait":    w.wait,
			"":        func(*rapid.T) { w.run(0) },
		})
		w.heal()
		w.until(time.Hour, "the truth", func() bool {
			return !slices.ContainsFunc(trusting, func(n *node) bool { return !maps.Equal(n.verified(origin), truth) })
		})
		for _, n := range trusting {
			if slices.ContainsFunc(n.changes, func(c buckets.RecordChange) bool { return c.WasVerified && c.Signer == nil }) {
				t.Fatalf("on %v, an unverified record replaced a verified one", n.addr)
			}
			checkForward(t, slices.DeleteFunc(n.changes, func(c buckets.RecordChange) bool { return c.Signer == nil }), nil)
		}
	})
}

func TestSignedUpdates(t *testing.T) {
	w := line(t, 3, 1)
	origin, naive, witness := w.nodes[0], w.nodes[1], w.nodes[2]
	must(t, origin.Register(buckets.Registration{Owner: client, Service: service, Signed: true}))
	for _, err := range []error{origin.Publish(0, client, service, 0, nil), origin.PutRecord(0, client, service, "key", nil, false)} {
		if !errors.Is(err, buckets.ErrNoCertificate) {
			t.Errorf("without a certificate: %v", err)
		}
	}
	authority, holders := enroll(origin, witness)
	publish := func(payload []byte, verified bool) {
		t.Helper()
		must(t, origin.Publish(w.now, client, service, 7, payload))
		w.run(time.Second)
		for n, want := range map[*node]bool{naive: false, witness: verified} {
			if len(n.messages) != 1 || n.messages[0].Verified != want || !bytes.Equal(n.messages[0].Payload, payload) {
				t.Errorf("%v got %d updates; want one, verified: %v", n.addr, len(n.messages), want)
			}
			n.messages = nil
		}
	}
	publish([]byte("hello"), true)
	genuine := w.carried[0].Bucket
	renumbered, redirected := genuine, genuine
	renumbered.Sequence += 1000
	redirected.Sequence += 2000
	redirected.Origin = naive.addr
	for _, b := range []wire.Bucket{genuine, renumbered, redirected} {
		witness.Receive(w.now, b, naive.addr, 1)
	}
	if w.run(0); len(witness.messages) != 1 || witness.messages[0].Verified || witness.Drops()["forged"] != 1 {
		t.Errorf("replays gave %v, and the drops %v", witness.messages, witness.Drops())
	}
	witness.messages = nil
	publish(w.random(buckets.MaxPayload), true)
	authority.Revoke(holders[0])
	witness.believe(authority.Trust(holders[1]))
	publish(nil, false)
}
