package daemon

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/topoapi/pki/pkitest"
)

var resumedAddress = netip.MustParseAddr("10.0.0.1")

// resume starts a node as the daemon does, on an interface that exists only in memory.
func resume(saved node.State) *node.Node {
	d := &daemon{Options: Options{Config: config.Default()}}
	n := node.New(d.nodeConfig(), saved, rand.New(rand.NewPCG(1, 2)), zap.NewNop())
	n.SetInterface(0, olsr.Interface{Name: "mesh0", Addr: resumedAddress, MTU: 1500})
	return n
}

func stateDirWith(t *testing.T, contents []byte) *stateDir {
	dir, err := openStateDir(t.TempDir())
	labtest.Check(t, err)
	t.Cleanup(func() { labtest.Check(t, dir.Close()) })
	labtest.Check(t, os.WriteFile(dir.path(stateFile), contents, 0o600))
	return dir
}

func FuzzSavedState(f *testing.F) {
	authority := pkitest.New()
	trust := authority.Request(authority.Issue(resumedAddress, "wiki.mesh"))
	certified, err := json.Marshal(storedState{stateVersion, node.State{Trust: node.SavedTrust{
		Chain: trust.Chain, RevocationList: trust.RevocationList, Certificate: trust.Certificate, PrivateKey: trust.PrivateKey,
	}}})
	if err != nil {
		f.Fatal(err)
	}
	f.Add(certified)
	f.Add([]byte(`{"version":1,"node":{"counters":{"Message":65535,"ANSN":1},"buckets":{"generation":4294967295,"lives":2,"publishers":[9,0,9],
		"records":[{"service":300,"key":"k","value":"dg=="},{"service":300,"key":"k"},{"service":0,"key":""}]}}}`))
	f.Add([]byte(`{"version":2,"node":[]}`))
	f.Add([]byte(`{"version":1,"node":{"cou`))
	f.Fuzz(func(t *testing.T, contents []byte) {
		dir := stateDirWith(t, contents)
		saved, err := dir.load(zap.NewNop())
		if err != nil {
			wantFile(t, dir.path(stateFile), string(contents))
			return
		}
		if _, err := os.Stat(dir.path(stateFile)); errors.Is(err, os.ErrNotExist) {
			wantFile(t, dir.path(stateFile)+".corrupt", string(contents))
		}
		n := resume(saved)
		for now := time.Duration(0); now < 12*time.Second; now += time.Second {
			n.Advance(now)
			n.Drain()
		}
		kept := n.State()
		next := resume(kept).State()
		if diff := cmp.Diff(kept.Buckets.Records, next.Buckets.Records) + cmp.Diff(kept.Trust, next.Trust, cmpopts.EquateEmpty()); diff != "" {
			t.Errorf("the next life lost something:\n%s", diff)
		}
	})
}
