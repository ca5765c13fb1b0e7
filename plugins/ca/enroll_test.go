package ca

import (
	"bytes"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// checkFiles reads a node's PEM files as a web server and its client would.
func (n *node) checkFiles(name string) {
	n.w.t.Helper()
	pair, err := tls.X509KeyPair(n.file(CertificateFile), n.file(KeyFile))
	n.w.must(err)
	options := x509.VerifyOptions{DNSName: name, Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), CurrentTime: sim.Epoch().Add(n.w.Now())}
	options.Roots.AppendCertsFromPEM(n.file(RootFile))
	options.Intermediates.AppendCertsFromPEM(n.file(CertificateFile))
	_, err = pair.Leaf.Verify(options)
	n.w.must(errors.Join(err, pair.Leaf.VerifyHostname(n.String())))
}

func TestEnrolmentOverFiveHops(t *testing.T) {
	w := line(t, 6, "")
	authority, far := w.nodes[0], w.nodes[5]
	var air []byte
	w.Observe(sim.Observer{Sent: func(_ *sim.Node, packet []byte) { air = append(air, packet...) }})
	authority.init()
	text, start := authority.token(TokenRequest{}), w.Now()
	w.must(far.enroll(text, "Far"))
	if took := w.Now() - start; took > 2*time.Second {
		t.Errorf("the enrolment took %v", took)
	}
	far.checkFiles("far.mesh")

	parsed, err := parseToken(text)
	w.must(err)
	for _, secret := range [][]byte{[]byte(text), parsed.secret, keyDER(far.logic().key)} {
		if bytes.Contains(air, secret) || bytes.Contains(air, bytes.Trim(encode(secret), `"`)) {
			t.Error("a secret crossed the mesh")
		}
	}
	w.Run(2 * time.Second)
	authority.PowerOff()
	w.Run(3 * time.Minute)
	far.Restart()
	w.Run(10 * time.Second)
	for _, n := range w.nodes[1:] {
		certificate, root := run[PEM](n, CommandCert, Target{far.String()}), run[PEM](n, CommandRoot, struct{}{})
		if certificate.PEM != string(far.file(CertificateFile)) || root.PEM != string(far.file(RootFile)) || root.Trusted != (n == far) {
			t.Errorf("without the authority, %v prints %v and %v", n, certificate, root)
		}
	}
	if got := run[PEM](far, CommandCert, Target{"n0"}); got.PEM != string(authority.file(CertificateFile)) {
		t.Errorf("the absent node's certificate is %v", got)
	}
}

func TestRefusals(t *testing.T) {
	w := line(t, 4, "")
	authority, a, b, rogue := w.nodes[0], w.nodes[1], w.nodes[2], w.nodes[3]
	authority.init()
	fresh := func() string { return authority.token(TokenRequest{}) }
	used := fresh()
	w.must(a.enroll(used, "a"))
	authority.Restart()
	w.Run(10 * time.Second)

	w.refused(b.enroll(used, "b"), "used already")
	w.refused(b.enroll(used[:len(used)-1], "b"), "mistyped")
	short := authority.token(TokenRequest{Life: time.Second})
	w.Run(time.Second)
	w.refused(b.enroll(short, "b"), "expired")
	good := fresh()
	w.refused(b.enroll(good, "A.mesh."), "name a.mesh is held")
	w.refused(b.enroll("", "a"), "name a.mesh is held")
	w.refused(b.enroll(good, "*"), "not a name")
	w.refused(b.enroll(authority.token(TokenRequest{Names: []string{"c"}}), "b"), "another address or name")
	w.refused(b.enroll(authority.token(TokenRequest{Address: rogue.Address()}), "b"), "another address or name")
	csr, err := newCSR(b.logic().key, rogue.Address(), nil)
	w.must(err)
	_, err = authority.logic().respond(t.Context(), b.String(), encode(request{Version: formatVersion, CSR: csr}))
	w.refused(err, "came from")

	// A node that has lost its key is a stranger, until the old one is revoked.
	a.Wipe()
	a.Start()
	w.Run(10 * time.Second)
	w.refused(a.enroll(fresh(), "a"), "held by another key")
	authority.revoke(a)
	w.must(a.enroll(fresh(), "a"))

	w.must(b.enroll(good, "b")) // no refusal has used it up
	_, err = try[Token](b, CommandToken, TokenRequest{})
	w.refused(err, "run the command on "+authority.String())
	_, err = try[Status](authority, CommandInit, Init{})
	w.refused(err, "already")
}

func TestFalseAuthority(t *testing.T) {
	w := line(t, 4, "")
	authority, member, n, rogue := w.nodes[0], w.nodes[1], w.nodes[2], w.nodes[3]
	root := authority.init().Root
	rogue.init()
	w.must(member.enroll(authority.token(TokenRequest{}), "member"))
	w.refused(n.enroll("", "n"), "some may be false")
	w.refused(member.enroll(rogue.token(TokenRequest{}), "other"), "bound to the authority")

	token := authority.token(TokenRequest{})
	w.Cut(member.Node, n.Node)
	w.Run(2 * time.Minute)
	w.refused(n.enroll(token, "n"), "has another root")
	w.Mend(member.Node, n.Node)
	w.must(n.enroll(token, "n"))
	if n.status().Root != root || n.accepts(rogue.proof()) || !n.accepts(member.proof()) {
		t.Errorf("the node believes the wrong authority: %+v", n.status())
	}

	// An answer counts for nothing, unless the pinned root signed it.
	p := n.logic()
	csr, err := newCSR(p.key, p.self, []string{"n"})
	w.must(err)
	c, err := parseClaim(csr, defaultZone)
	w.must(err)
	id, err := rogue.logic().newDraft().issue(c, day)
	w.must(err)
	w.refused(p.install(&attempt{waiting: waiting{root, csr}}, p.trusted, id.Certificate), "not from this mesh's authority")
}

func TestApproveAndDeny(t *testing.T) {
	w := line(t, 3, "")
	authority, good, bad := w.nodes[0], w.nodes[1], w.nodes[2]
	authority.init()
	asked := run[Status](good, CommandEnroll, Enroll{Names: []string{"wiki"}})
	w.must(bad.enroll("", "wiki"))
	if asked.State != StatePending || asked.Trusted {
		t.Fatalf("the request is %+v", asked)
	}
	good.Restart()
	authority.Restart()
	w.Run(30 * time.Second)
	_, err := try[Listing](authority, CommandApprove, Target{"wiki"})
	w.refused(err, "2 requests match")

	run[Listing](authority, CommandDeny, Target{bad.String()})
	run[Listing](authority, CommandApprove, Target{asked.ID})
	w.await(2*time.Second, "both decisions", func() bool { return good.valid() && bad.status().State == StateNone })
	good.checkFiles("wiki.mesh")
	w.refused(errors.New(bad.status().Problem), "denied")
	if list := run[[]Listing](authority, CommandList, struct{}{}); len(list) != 2 {
		t.Errorf("the authority lists %v", list)
	}
}

func TestNewNamesReplaceTheOld(t *testing.T) {
	w := enrolled(t, 3, "")
	authority, n, other := w.nodes[0], w.nodes[1], w.nodes[2]
	old := n.proof()
	w.must(n.enroll(authority.token(TokenRequest{}), "wiki", "www.wiki"))
	n.checkFiles("www.wiki.mesh")
	w.must(other.enroll(authority.token(TokenRequest{}), "n1"))
	if w.Run(2 * time.Second); other.accepts(old) || !other.accepts(n.proof()) {
		t.Error("the old certificate still holds, or the new one does not")
	}
	w.must(n.enroll(authority.token(TokenRequest{}), "wiki", "wiki.mesh"))
	if names := n.status().Names; !slices.Equal(names, []string{"wiki.mesh"}) {
		t.Errorf("the names are %v", names)
	}
}

func TestOperatorsIntermediate(t *testing.T) {
	w := line(t, 2, "")
	rootKey, err := newKey()
	w.must(err)
	key, err := newKey()
	w.must(err)
	template := func(name string) *x509.Certificate {
		c := &x509.Certificate{
			NotBefore: sim.Epoch(), NotAfter: sim.Epoch().Add(30 * day), PermittedDNSDomains: []string{"example.org"},
			IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
		}
		c.Subject.CommonName = name
		return c
	}
	root, err := x509.CreateCertificate(rand.Reader, template("root"), template("root"), rootKey.Public(), rootKey)
	w.must(err)
	intermediate, err := x509.CreateCertificate(rand.Reader, template("mesh"), template("root"), key.Public(), rootKey)
	w.must(err)
	chain, names := string(toPEM("CERTIFICATE", intermediate, root)), []string{"n0"}
	for reason, args := range map[string]Init{
		"up to and including the root": {Chain: string(toPEM("CERTIFICATE", intermediate)), Key: string(keyPEM(key))},
		"give the key":                 {Chain: chain, Key: string(keyPEM(rootKey))},
		"clients would refuse":         {Chain: chain, Key: string(keyPEM(key)), Names: names},
	} {
		_, err := try[Status](w.nodes[0], CommandInit, args)
		w.refused(err, reason)
	}
	run[Status](w.nodes[0], CommandInit, Init{Zone: "mesh.example.org", Names: names, Chain: chain, Key: string(keyPEM(key))})
	w.must(w.nodes[1].enroll(w.nodes[0].token(TokenRequest{}), "n1"))
	w.nodes[1].checkFiles("n1.mesh.example.org")
	if !bytes.Equal(w.nodes[1].file(RootFile), toPEM("CERTIFICATE", root)) {
		t.Error("the root is not the operator's")
	}
}

func TestBadSettings(t *testing.T) {
	for _, text := range []sdk.Settings{`root = "abc"`, `lifetime = "1s"`, `lifetime = "soon"`, `lifetme = "1h"`} {
		if _, err := newPlugin(text); err == nil {
			t.Errorf("%s was taken", text)
		}
	}
}

// FuzzParsers gives the same bytes to all that reads from the mesh or the operator.
func FuzzParsers(f *testing.F) {
	d := &draft{now: sim.Epoch()}
	d.Zone, d.Bulletin.Version = defaultZone, formatVersion
	addr := netip.MustParseAddr("10.0.0.1")
	key, err := newKey()
	if err := errors.Join(err, d.takeIssuer(Init{}), d.signList(nil, addr, day)); err != nil {
		f.Fatal(err)
	}
	csr, _ := newCSR(key, addr, []string{"wiki"})
	for _, seed := range [][]byte{csr, encode(d.Bulletin), []byte(newToken(d.bulletin.root).text()), []byte("www.Wiki.mesh.")} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = parseClaim(data, defaultZone)
		if b, err := decodeBulletin(data); err == nil && b.root == d.bulletin.root && !bytes.Equal(b.List.RawTBSRevocationList, d.bulletin.List.RawTBSRevocationList) {
			t.Errorf("another list passes for the authority's: %q", data)
		}
		if token, err := parseToken(string(data)); err == nil && !bytes.EqualFold(bytes.TrimSpace(data), []byte(token.text())) {
			t.Errorf("%q passes for %s", data, token.text())
		}
		if names, err := qualify([]string{string(data)}, defaultZone); err == nil {
			if again, err := qualify(names, defaultZone); err != nil || !slices.Equal(again, names) || bytes.ContainsAny(data, "*\x00 \n") {
				t.Errorf("%q becomes %q, and then %q (%v)", data, names, again, err)
			}
		}
	})
}

func TestEnrolmentOutlastsAnAuthoritysPause(t *testing.T) {
	w := enrolled(t, 2, "")
	authority, n := w.nodes[0].Plugin(Name), w.add("")
	token := w.nodes[0].token(TokenRequest{})
	w.Run(10 * time.Second)
	authority.Stop()
	w.refused(n.enroll(token, "n"), "has not answered")
	authority.Start()
	w.await(2*time.Minute, "the open request", n.valid)

	token = w.nodes[0].token(TokenRequest{})
	authority.Stop()
	w.After(12*time.Second, authority.Start)
	w.must(n.enroll(token, "other"))
}
