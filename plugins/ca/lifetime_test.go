package ca

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const year = 365 * day

func TestRevocationHoldsEverywhere(t *testing.T) {
	for _, away := range []time.Duration{-1, 10 * time.Second, 5 * time.Minute} {
		w := enrolled(t, 6, "")
		authority, victim := w.nodes[0], w.nodes[1]
		proof := victim.proof()
		refuses := func(n *node) bool { return !n.accepts(proof) }
		if slices.ContainsFunc(w.nodes, refuses) {
			t.Fatal("a valid certificate is refused")
		}
		w.Cut(w.nodes[3].Node, w.nodes[4].Node)
		w.Run(30 * time.Second)
		authority.revoke(victim)
		w.await(2*time.Second, "the revocation", w.all(w.nodes[:4], refuses))
		if away > 0 {
			authority.PowerOff()
			w.Run(away)
		}
		w.Mend(w.nodes[3].Node, w.nodes[4].Node)
		w.await(time.Minute, "the route", func() bool { _, ok := w.nodes[4].Path(w.nodes[3].Node); return ok })
		w.await(2*time.Second, "the revocation behind the cut", w.all(w.nodes, refuses))
		_, err := try[PEM](w.nodes[5], CommandCert, Target{victim.String()})
		w.refused(err, "revoked")
	}
}

func TestRevokedNodeComesBackOnlyWithANewKey(t *testing.T) {
	w := enrolled(t, 2, `lifetime = "10m"`)
	authority, n := w.nodes[0], w.nodes[1]
	key := n.file(KeyFile)
	authority.revoke(n)
	if w.Run(30 * time.Minute); n.status().State != StateRevoked || len(authority.logic().trusted.List.RevokedCertificateEntries) > 0 {
		t.Fatalf("the node is %s, or the list has not shrunk", n.status().State)
	}
	w.must(n.enroll(authority.token(TokenRequest{}), "n1"))
	if n.checkFiles("n1.mesh"); bytes.Equal(key, n.file(KeyFile)) {
		t.Error("the revoked key is back")
	}
	if s := run[Status](n, CommandForget, struct{}{}); s.Trusted || len(n.file(KeyFile)) > 0 || n.accepts(authority.proof()) {
		t.Errorf("after forgetting: %+v", s)
	}
}

func TestOldListNeverReplacesANewer(t *testing.T) {
	w := enrolled(t, 4, "")
	authority, victim, witness := w.nodes[0], w.nodes[1], w.nodes[2]
	proof, old, backup := victim.proof(), encode(authority.logic().trusted.signed), map[string][]byte{}
	for _, name := range []string{ledgerFile, nodeFile} {
		backup[name] = authority.file(name)
	}
	authority.skew = -3 * time.Hour // so the newer list has the earlier date
	authority.revoke(victim)
	w.Run(2 * time.Second)

	replayer := w.nodes[3].logic()
	w.must(replayer.put(t.Context(), keyBulletin, old))
	replayer.send(t.Context(), witness.String(), codeBulletin, old)
	w.Run(2 * time.Second)
	witness.Restart()
	if witness.accepts(proof) {
		t.Fatal("a replay or a restart undid the revocation")
	}

	authority.Kill()
	for name, data := range backup {
		w.must(authority.Plugin(Name).Store().Save(name, data))
	}
	authority.Start()
	w.Run(20 * time.Second)
	authority.revoke(w.nodes[3])
	if w.Run(2 * time.Second); witness.accepts(proof) || authority.accepts(proof) || w.nodes[3].valid() {
		t.Error("an authority from a backup lost a revocation, or cannot make one")
	}
}

func TestRenewal(t *testing.T) {
	w := enrolled(t, 3, `lifetime = "10m"`)
	authority, n := w.nodes[0], w.nodes[2]
	first := n.proof()
	if w.RunUntil(25*time.Minute, func() bool { return !n.valid() }) {
		t.Fatal("the certificate lapsed")
	}
	if n.checkFiles("n2.mesh"); authority.accepts(first) {
		t.Error("the first certificate has not expired")
	}
	w.Cut(w.nodes[1].Node, n.Node)
	if w.Run(30 * time.Minute); authority.accepts(n.proof()) {
		t.Fatal("the certificate of an absent node has not expired")
	}
	w.Mend(w.nodes[1].Node, n.Node)
	w.Run(30 * time.Second)
	n.checkFiles("n2.mesh")
}

func TestWrongClocks(t *testing.T) {
	w := line(t, 3, "")
	authority, early, late := w.nodes[0], w.nodes[1], w.nodes[2]
	const to1970 = -60 * year
	authority.skew, early.skew, late.skew = to1970, to1970, 50*year
	_, err := try[Status](authority, CommandInit, Init{})
	w.refused(err, "set it first")
	authority.skew = 0
	authority.init()
	w.must(early.enroll(authority.token(TokenRequest{}), "early"))
	before := authority.token(TokenRequest{})

	authority.skew = to1970
	w.refused(late.enroll(before, "late"), "expired")
	w.must(late.enroll(authority.token(TokenRequest{}), "late"))
	late.checkFiles("late.mesh")
	for _, authority.skew = range []time.Duration{50 * year, 5 * year, -time.Hour, 0} {
		if w.Run(2 * time.Minute); !early.accepts(late.proof()) || !late.accepts(early.proof()) {
			t.Fatalf("with the authority's clock off by %v, the nodes do not accept each other", authority.skew)
		}
	}
	early.checkFiles("early.mesh")
}

// TestCrashAtEveryWrite lets the operator try again after each crash, with the same token.
func TestCrashAtEveryWrite(t *testing.T) {
	for variant := range 4 {
		for at, crashed := 1, true; crashed; at++ {
			w := line(t, 3, "")
			authority, n, thief := w.nodes[0], w.nodes[1], w.nodes[2]
			victim := w.nodes[variant%2]
			victim.crashAt, victim.crashLate = at, variant >= 2
			insist := func(done func() bool, command func()) {
				for tries := 0; !done(); tries++ {
					if tries == 3 {
						t.Fatalf("stuck after a crash at write %d of variant %d: %+v", at, variant, victim.status())
					}
					command()
					w.Run(time.Second)
				}
			}
			var token Token
			insist(authority.valid, func() { _, _ = try[Status](authority, CommandInit, Init{}) })
			insist(func() bool { return token.Token != "" }, func() { token, _ = try[Token](authority, CommandToken, TokenRequest{}) })
			insist(n.valid, func() { _ = n.enroll(token.Token, "n") })
			n.checkFiles("n.mesh")
			crashed, victim.crashAt = victim.saves >= at, 0

			w.refused(thief.enroll(token.Token, "thief"), "used already")
			if issued := authority.logic().authority.Issued; len(issued) != 2 || issued[1].id.Serial != n.status().ID || issued[0].id.Serial == n.status().ID {
				t.Fatalf("after a crash at write %d of variant %d, the log has %d certificates", at, variant, len(issued))
			}
		}
	}
}

func TestUnreadableFileIsLeftAlone(t *testing.T) {
	w := enrolled(t, 1, "")
	p := w.nodes[0].Plugin(Name)
	newer := bytes.Replace(w.nodes[0].file(ledgerFile), []byte(`"version":1`), []byte(`"version":2`), 1)
	w.must(p.Store().Save(ledgerFile, newer))
	p.Kill()
	w.Run(time.Second)
	if w.refused(p.Err(), "format 2"); !bytes.Equal(w.nodes[0].file(ledgerFile), newer) {
		t.Error("the file was overwritten")
	}
}

func TestPinnedListenerSeesOnlyVerifiedData(t *testing.T) {
	w := enrolled(t, 2, "")
	member := w.nodes[1]
	stranger := w.add("")
	listener := w.add(sdk.Settings(fmt.Sprintf("root = %q", member.status().Root)))
	w.Run(20 * time.Second)
	var seen []string
	watch := &topoapi.WatchRequest{Services: []uint32{300}, VerifiedOnly: true}
	w.must(listener.Dial("test").Subscribe(watch, func(e *topoapi.Event) {
		if b, r := e.GetBucket(), e.GetRecord(); b != nil || r != nil {
			seen = append(seen, fmt.Sprint(strings.TrimPrefix(e.GetKind().String(), "EVENT_KIND_"), " ", b.GetOrigin()+r.GetOrigin(), r.GetCertifiedNames()))
		}
	}))
	for _, n := range []*sim.Node{member.Node, stranger.Node} {
		client := n.Dial("test")
		_, err := client.Register(t.Context(), &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: 300, Signed: n == member.Node}})
		w.must(err)
		_, err = client.Publish(t.Context(), &topoapi.PublishRequest{Service: 300})
		w.must(err)
		w.Run(20 * time.Second)
		_, err = client.PutRecord(t.Context(), &topoapi.PutRecordRequest{Service: 300, Key: "key"})
		w.must(err)
		w.Run(time.Second)
	}
	list, err := listener.Dial("test").ListRecords(t.Context(), &topoapi.ListRecordsRequest{Service: 300, VerifiedOnly: true})
	if w.must(err); len(list.GetRecords()) != 1 {
		t.Errorf("the verified records are %v", list)
	}
	w.nodes[0].revoke(member)
	w.Run(2 * time.Second)
	if want := []string{"BUCKET_RECEIVED 10.77.0.2[]", "RECORD_CHANGED 10.77.0.2[n1.mesh]", "RECORD_DELETED 10.77.0.2[]"}; !slices.Equal(seen, want) {
		t.Errorf("saw %q, want %q", seen, want)
	}
}
