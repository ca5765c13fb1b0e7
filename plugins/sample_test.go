package plugins_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func TestStoredSampleIsRefusedAndKeptIfLaterOrDamaged(t *testing.T) {
	for _, path := range []string{
		"ca/testdata/v1/authority/authority.json", "ca/testdata/v1/member/node.json", "ca/testdata/v1/member/certificates.json",
		"ca/testdata/v1/member/key.pem", "dns/testdata/v1/entries.json", "group/testdata/v1/rulings.json",
		"magnetic/testdata/v1/instances.json", "metric/testdata/v1/choice.json",
	} {
		good, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		plugin, _, _ := strings.Cut(path, "/")
		file := filepath.Base(path)
		reasons := map[string]string{string(good[:len(good)/2]): file}
		if filepath.Ext(file) == ".json" {
			reasons[strings.Replace(string(good), `"version":1`, `"version":2`, 1)] = " 2, and this "
		}
		for bad, reason := range reasons {
			p := newPair(t, plugin, map[string]string{"group": leadsRed}[plugin])
			if err := p.process.Store().Save(file, []byte(bad)); err != nil {
				t.Fatal(err)
			}
			p.node.Start()
			p.Run(3 * time.Second)
			kept, _ := p.process.Store().Load(file)
			if err := p.process.Err(); err == nil || !strings.Contains(err.Error(), file) || !strings.Contains(err.Error(), reason) || string(kept) != bad {
				t.Errorf("%s: got %v, and %q became %q", path, err, bad, kept)
			}
		}
	}
}

// What routers tell each other has no encoding but these words, so they are the sample.
func TestStoredSampleOfWhatRoutersAnnounce(t *testing.T) {
	w, cfg := sim.New(1), sim.DefaultConfig(router.Plugin())
	cfg.Plugins[0].Settings = `algorithm = "widest"`
	named := false
	w.Observe(sim.Observer{Sent: func(_ *sim.Node, packet []byte) { named = named || bytes.Contains(packet, []byte("\x04\x06widest")) }})
	nodes := w.AddGraph(netjson.Line(3), cfg)
	if !w.RunUntil(time.Minute, func() bool { return named && w.Routed() }) {
		t.Fatalf("routed: %v; the algorithm was named: %v", w.Routed(), named)
	}
	relay := nodes[1].Dial("test")
	_, err := relay.Register(t.Context(), &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: 7}})
	if err == nil {
		_, err = relay.PutRecord(t.Context(), &topoapi.PutRecordRequest{Service: 7, Key: "no-transit"})
	}
	if w.Run(5 * time.Second); err != nil || nodes[0].NextHop(nodes[2].Address()) != nil || nodes[0].NextHop(nodes[1].Address()) == nil {
		t.Errorf("the record is not heeded (%v)", err)
	}
}
