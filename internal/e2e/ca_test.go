package e2e

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/plugins/ca"
)

func (m *mesh) awaitName(name, want string, nodes ...int) {
	m.t.Helper()
	for _, node := range nodes {
		await(m.t, func() error {
			if got, err := resolve(m.Nodes[node], dns.TypeA, name); got != want {
				return errors.Join(fmt.Errorf("%v resolves %s to %q, not %s", m.Nodes[node], name, got, want), err)
			}
			return nil
		})
	}
}

func (m *mesh) awaitCertificate(node int, state ca.State) ca.Status {
	m.t.Helper()
	return awaitJSON(m, node, "ca status", string(state), func(s ca.Status) bool { return s.State == state })
}

// newToken takes the first node for the authority.
func (m *mesh) newToken() string { return strings.TrimSpace(m.run(0, "ca", "token")) }

func (m *mesh) wantRefusal(node int, reason string, args ...string) {
	m.t.Helper()
	if _, err := m.try(node, nil, args...); err == nil || !strings.Contains(err.Error(), reason) {
		m.t.Errorf("%v: got %v, want a refusal with %q", args, err, reason)
	}
}

func opensslVerify(t *testing.T, root, certificate string, args ...string) (string, error) {
	t.Helper()
	if _, err := exec.LookPath("openssl"); err != nil {
		t.Skip("openssl is not installed")
	}
	out, err := exec.CommandContext(t.Context(), "openssl", slices.Concat([]string{"verify", "-x509_strict", "-CAfile", root}, args, []string{certificate})...).CombinedOutput()
	return string(out), err
}

// serveHTTPS serves a greeting on a node, from the files in dir.
func (m *mesh) serveHTTPS(node int, dir string) {
	pair, err := tls.LoadX509KeyPair(filepath.Join(dir, ca.CertificateFile), filepath.Join(dir, ca.KeyFile))
	check(m.t, err)
	var listener net.Listener
	check(m.t, m.Nodes[node].Do(func() (err error) {
		listener, err = tls.Listen("tcp", ":443", &tls.Config{Certificates: []tls.Certificate{pair}})
		return err
	}))
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, "hello from ", r.Host) })}
	go func() { _ = server.Serve(listener) }()
	m.t.Cleanup(func() { _ = server.Close() })
}

func TestCertificatesOverFiveHops(t *testing.T) {
	t.Parallel()
	const authority, nameless, far = 0, 2, 5
	m := newMesh(t, netjson.Line(far+1))
	for i := range m.Nodes {
		config := "[plugins.ca]\n"
		if i != nameless {
			config += dnsConfig(fmt.Sprint("node", i)) + "verified_names = true\n"
		}
		m.start(i, config)
	}
	m.awaitRoutes()
	for i := range m.Nodes {
		m.awaitCertificate(i, ca.StateNone)
	}
	timed := func(what string, f func()) {
		start := time.Now()
		f()
		t.Logf("%s: %v", what, time.Since(start).Round(time.Millisecond))
	}

	m.run(authority, "ca", "init")
	token := m.newToken()
	timed("enrolment over 5 hops", func() { m.run(far, "ca", "enroll", token) })
	m.wantRefusal(1, "used already", "ca", "enroll", token)
	m.wantRefusal(1, "is held", "ca", "enroll", m.newToken(), "--name", "node5")
	m.wantRefusal(1, "no valid certificate", "publish", "300", "--sign")
	m.run(1, "ca", "enroll")
	m.run(authority, "ca", "approve", "node1")
	m.awaitCertificate(1, ca.StateValid)
	for i := nameless; i < far; i++ {
		m.run(i, "ca", "enroll", m.newToken())
	}

	dir, root := m.awaitCertificate(far, ca.StateValid).Directory, filepath.Join(t.TempDir(), "root.pem")
	check(t, os.WriteFile(root, []byte(m.run(3, "ca", "root")), 0o600))
	if info, err := os.Stat(filepath.Join(dir, ca.KeyFile)); err != nil || info.Mode().Perm() != fs.FileMode(0o600) {
		t.Errorf("the key is not private: %v, %v", info, err)
	}
	t.Run("openssl", func(t *testing.T) {
		for _, node := range []int{authority, nameless, far} {
			own := m.awaitCertificate(node, ca.StateValid).Directory
			args := []string{"-purpose", "sslserver", "-verify_ip", m.Nodes[node].Addr.String(), "-crl_check", "-CRLfile", filepath.Join(own, ca.ListFile)}
			if out, err := opensslVerify(t, root, filepath.Join(own, ca.CertificateFile), args...); err != nil {
				t.Errorf("node %d: %v: %s", node, err, out)
			}
		}
	})
	m.awaitName("node5.mesh", m.Nodes[far].Addr.String(), authority)
	t.Run("curl", func(t *testing.T) {
		curl, err := exec.LookPath("curl")
		if err != nil {
			t.Skip("curl is not installed")
		}
		m.serveHTTPS(far, dir)
		// The lab's nodes share the machine's resolv.conf, so curl is handed the mesh's answer.
		answer, err := resolve(m.Nodes[authority], dns.TypeA, "node5.mesh")
		check(t, err)
		out, err := m.Nodes[authority].Output(labtest.Context(t), curl, "-sS", "--noproxy", "*", "--cacert", root, "--resolve", "node5.mesh:443:"+answer, "https://node5.mesh/")
		if out != "hello from node5.mesh" {
			t.Errorf("curl: %v: %s", err, out)
		}
	})

	verified := m.subscribe(authority, 300, "--verified", "--raw")
	m.publish(1, 300, []byte("unsigned"), "--priority", "platinum")
	m.publish(far, 300, []byte("signed"), "--priority", "platinum", "--sign")
	verified.expect(t, []byte("signed"))

	m.awaitName("node1.mesh", m.Nodes[1].Addr.String(), authority, 1, 3, 4, far)
	m.awaitName("node3.mesh", m.Nodes[3].Addr.String(), authority, 1, 3, 4, far)
	timed("a revocation, until no node resolves the name", func() {
		m.run(authority, "ca", "revoke", "node1.mesh")
		m.awaitName("node1.mesh", noSuchName, authority, 1, 3, 4, far)
	})
	m.awaitCertificate(1, ca.StateRevoked)
	m.wantRefusal(far, "revoked", "ca", "cert", m.Nodes[1].Addr.String())

	link, beyond := m.Link(m.Nodes[4], m.Nodes[far]), netip.PrefixFrom(m.Nodes[authority].Addr, 32)
	check(t, link.Cut())
	m.awaitNoRoute(far, beyond)
	m.run(authority, "ca", "revoke", m.Nodes[3].Addr.String())
	m.awaitName("node3.mesh", noSuchName, 4)
	m.awaitName("node3.mesh", m.Nodes[3].Addr.String(), far)
	check(t, m.daemons[authority].Stop(labtest.Context(t)))
	check(t, link.Mend())
	m.awaitRoute(far, netip.PrefixFrom(m.Nodes[4].Addr, 32))
	timed("a missed revocation, from the first route and without the authority", func() { m.awaitName("node3.mesh", noSuchName, far) })
	if got, want := m.run(far, "ca", "cert", "node4"), m.run(4, "ca", "cert"); got != want {
		t.Errorf("the local copy is\n%s\nwant\n%s", got, want)
	}
}

type shownRecord struct {
	Value    string
	Verified bool
}

func (m *mesh) awaitRecord(node int, origin netip.Addr, want shownRecord) {
	m.t.Helper()
	awaitJSON(m, node, "show records 300 --origin "+origin.String(), fmt.Sprint(want), func(list []shownRecord) bool {
		return slices.Equal(list, []shownRecord{want})
	})
}

func TestCertificatesWithADuplicateAndANewAddress(t *testing.T) {
	t.Parallel()
	const owner, witness, twin = 0, 1, 3
	m := formMesh(t, netjson.Line(4), "[plugins.ca]\n")
	m.awaitCertificate(owner, ca.StateNone)
	m.awaitCertificate(witness, ca.StateNone)
	m.run(owner, "ca", "init")
	m.run(witness, "ca", "enroll", m.newToken())
	addr := m.Nodes[owner].Addr
	m.publish(owner, 300, []byte("real"), "--key", "motd", "--sign")
	m.publish(twin, 300, []byte("false"), "--key", "motd")
	m.awaitRecord(witness, addr, shownRecord{"real", true})

	seen := m.subscribe(witness, 300, "--json")
	check(t, m.Nodes[twin].Mesh().SetAddress(addr))
	type drop struct{ Reason string }
	awaitJSON(m, witness, "show status", "a forgery", func(s struct{ Drops []drop }) bool { return slices.Contains(s.Drops, drop{"forged"}) })
	m.publish(owner, 300, []byte("newer"), "--key", "motd")
	m.awaitRecord(witness, addr, shownRecord{"newer", true})
	for line := range strings.Lines(seen.output()) {
		if strings.Contains(line, `"`+addr.String()+`"`) && !strings.Contains(line, `"verified":true`) {
			t.Errorf("the witness saw %s", line)
		}
	}
	check(t, m.daemons[twin].Stop(labtest.Context(t)))

	// The authority follows its new address by itself, and a node enrols again.
	moved := []netip.Addr{netjson.Address(50), netjson.Address(51)}
	check(t, m.Nodes[owner].Mesh().SetAddress(moved[owner]))
	m.awaitRecord(witness, moved[owner], shownRecord{"newer", true})
	check(t, m.Nodes[witness].Mesh().SetAddress(moved[witness]))
	m.awaitCertificate(witness, ca.StateMoved)
	m.run(witness, "ca", "enroll", m.newToken())
	if s := m.awaitCertificate(witness, ca.StateValid); s.Address != moved[witness] || s.Authority != moved[owner] {
		t.Errorf("after both have moved: %+v", s)
	}
}

func TestEnrolmentAcrossStockOlsrd(t *testing.T) {
	t.Parallel()
	labtest.NeedOlsrd(t)
	m := newMesh(t, netjson.Line(3))
	m.start(0, "[plugins.ca]\n")
	m.startStock(1, "")
	m.start(2, "[plugins.ca]\n")
	m.awaitRoutes()
	m.run(0, "ca", "init")
	m.publish(0, 300, []byte("real"), "--key", "motd", "--sign")
	m.awaitRecord(2, m.Nodes[0].Addr, shownRecord{"real", false})
	start := time.Now()
	m.run(2, "ca", "enroll", m.newToken())
	t.Logf("enrolment: %v", time.Since(start).Round(time.Millisecond))
	m.awaitRecord(2, m.Nodes[0].Addr, shownRecord{"real", true})
}
