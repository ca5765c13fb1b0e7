package ca

import (
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// The samples date from the first seconds of the simulator's epoch, and are opened then.
const (
	sampleRoot      = "9523312878baf014011b5eb18fa29062b74779d0ca0b5207a803a06893be59b9"
	sampleAuthority = "6dce890d2ae47e664605114b778e6a003d4ae12d 10.77.0.1 [n0.mesh] until 2050-01-01"
	sampleReplaced  = "51412609691b5a09eeada14ce7c6b75b3d1f7014 10.77.0.2 [n1.mesh] until 2030-04-01"
	sampleRevoked   = "6106e8df4a2245066513fed8cb01e893e292bf30 10.77.0.3 [n2.mesh] until 2030-04-01"
	sampleMember    = "6591a6f1d636801afd681cc7dedb54d68c1f20d1 10.77.0.2 [wiki.mesh] until 2030-04-01"
)

func spell(id *pki.Identity) string {
	if id == nil {
		return "none"
	}
	return fmt.Sprintf("%s %v %v until %s", id.Serial, id.Address, id.Names, id.NotAfter.Format(time.DateOnly))
}

// sampleMesh has an authority, a member that awaits approval of another name, a
// revoked node and a newcomer. They have read their files, and heard nothing yet.
func sampleMesh(t *testing.T) *world {
	w := line(t, 4, "")
	for i, dir := range []string{"v1/authority", "v1/member", "v1/revoked"} {
		process := w.nodes[i].Plugin(Name)
		process.Stop()
		files, err := os.ReadDir(sample.Path(dir))
		w.must(err)
		for _, file := range files {
			w.must(process.Store().Save(file.Name(), sample.Read(t, dir+"/"+file.Name())))
		}
		process.Start()
		w.must(process.Err())
	}
	return w
}

func wantSampleBulletin(t *testing.T, b *bulletin, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprintln(b.root, b.address, b.zone, b.List.Number, b.Time().Sub(sim.Epoch()), len(b.List.RevokedCertificateEntries))
	sample.Opened(t, sampleRoot+" 10.77.0.1 mesh 3 15s 2\n", got, nil)
}

func TestStoredSampleOfNodes(t *testing.T) {
	type kept struct {
		Own, Waiting string
		KeyRevoked   bool
		Known        []string
	}
	w := sampleMesh(t)
	for i, want := range []kept{
		{Own: sampleAuthority, Known: []string{sampleMember, sampleRevoked}},
		{Own: sampleMember, Waiting: "d2c9c006bd5b1e25 at " + sampleRoot, Known: []string{sampleAuthority, sampleRevoked}},
		{Own: sampleRevoked, KeyRevoked: true},
	} {
		p := w.nodes[i].logic()
		got := kept{Own: spell(p.own), KeyRevoked: p.saved.KeyRevoked}
		if request := p.saved.Waiting; request != nil {
			got.Waiting = fmt.Sprint(requestID(request.CSR), " at ", request.Root)
		}
		for _, id := range byAddress(p.directory.known) {
			got.Known = append(got.Known, spell(id))
		}
		sample.Opened(t, want, got, nil)
		wantSampleBulletin(t, p.trusted, nil)
	}
	w.Run(time.Second)
	for _, copied := range []string{"cert.pem", "root.pem", "crl.pem"} {
		sample.Sent(t, "v1/member/"+copied, w.nodes[1].file(copied))
	}
}

func TestStoredSampleOfTheLedger(t *testing.T) {
	a := sampleMesh(t).nodes[0].logic().authority
	wantSampleBulletin(t, a.bulletin, nil)
	var log []string
	for _, e := range a.Issued {
		if log = append(log, spell(e.id)); !e.held() {
			log = append(log, fmt.Sprint("revoked after ", e.Revoked.Sub(sim.Epoch()), " for reason ", e.Reason))
		}
	}
	sample.Opened(t, []string{
		sampleAuthority, sampleReplaced, "revoked after 15s for reason 4", sampleRevoked, "revoked after 15s for reason 0", sampleMember,
	}, log, nil)
	sample.Opened(t, "mesh", a.Zone, nil)
	sample.Opened(t, []string{"2802e83aa4f023b8"}, a.Denied, nil)

	printed, err := parseToken(string(sample.Read(t, "v1/token.txt")))
	sample.Opened(t, sampleRoot, printed.root.String(), err)
	created := sim.Epoch().Add(19344822762)
	sample.Opened(t, []grant{{printed.secret, created, created.Add(2 * day), netip.MustParseAddr("10.77.0.4"), []string{"late.mesh"}}}, a.Tokens, nil)
}

func TestStoredSampleOfPayloads(t *testing.T) {
	w := sampleMesh(t)
	w.Run(time.Second)
	p := w.nodes[0].logic()
	b, err := decodeBulletin(sample.Sent(t, "v1/bulletin.json", p.mesh.published["authority"]))
	wantSampleBulletin(t, b, err)
	sample.Opened(t, p.own.Certificate, p.mesh.published["certificate"], nil)

	var asked request
	body := sample.Read(t, "v1/request.json")
	w.must(decode(body, &asked, &asked.Version))
	sample.Sent(t, "v1/request.json", encode(asked))
	claimed, err := parseClaim(asked.CSR, "mesh")
	w.must(err)
	// A fresh answer takes the token's proof, and the authority's stored key.
	fresh, err := p.respond(t.Context(), "10.77.0.4", body)
	w.must(err)
	for _, body := range [][]byte{fresh, sample.Read(t, "v1/answer.json")} {
		var reply answer
		w.must(decode(body, &reply, &reply.Version))
		id, err := b.Check(reply.Certificate)
		if w.must(err); !claimed.matches(id) || !strings.HasSuffix(spell(id), " 10.77.0.4 [late.mesh] until 2030-04-01") {
			t.Errorf("the answer certifies %s", spell(id))
		}
	}
}

func TestStoredSampleOfSettings(t *testing.T) {
	got, err := parseSettings(sdk.Settings(sample.Read(t, "v1/settings.toml")))
	sample.Opened(t, sampleRoot, got.root.String(), err)
	sample.Opened(t, 30*day, got.lifetime, nil)
}

func TestATokenOfALaterVersionSaysSo(t *testing.T) {
	later := strings.Replace(string(sample.Read(t, "v1/token.txt")), "olsrd1-", "olsrd2-", 1)
	if _, err := parseToken(later); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("got %v", err)
	}
}
