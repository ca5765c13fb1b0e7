package plugins_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins"
	"github.com/olsrd-go/olsrd-go/plugins/ca"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const leadsRed = "lead = 'red'\nsecret = 's'\n"

// pair is a node with one plugin under test, and a neighbour that only routes.
type pair struct {
	*sim.World
	node, neighbor *sim.Node
	process        *sim.Process
}

// newPair leaves the node under test without power.
func newPair(t *testing.T, name, settings string) pair {
	plugin, known := plugins.Lookup(name)
	if !known {
		t.Skipf("%q is no bundled plugin", name)
	}
	cfg := sim.DefaultConfig(router.Plugin())
	p := pair{World: sim.New(1)}
	p.neighbor = p.Add(cfg)
	if name == "router" {
		cfg.Plugins = nil
	}
	cfg.Plugins = append(cfg.Plugins, sim.PluginConfig{Plugin: plugin, Settings: sdk.Settings(settings)})
	cfg.Off, cfg.OLSR.Gate = true, plugin.GateService
	p.node = p.Add(cfg)
	p.process = p.node.Plugin(name)
	p.Connect(p.node, p.neighbor, sim.Link{})
	return p
}

func (p pair) survivesARestart(t *testing.T) {
	t.Helper()
	p.Run(3 * time.Second)
	p.node.Restart()
	if p.Run(time.Second); p.process.Err() != nil {
		t.Errorf("the plugin failed: %v", p.process.Err())
	}
}

// FuzzStart gives each plugin its settings, and one of its stored files.
func FuzzStart(f *testing.F) {
	f.Add("router", "algorithm = 'widest'\ndeny_gateways = ['10.0.0.7']\ngateway_threshold = 0.5", "", "")
	f.Add("quota", "budget = '20MiB'\nperiod = '10m'\nneighbors = {'10.0.0.1' = 'unlimited', 'fd00::1' = 5}", "", "")
	f.Add("monitor", "web = {listen = ':80', accept = ['10.0.0.0/8', '::1']}\ntxtinfo = {listen = '::1', cache_timeout = 2}\nnetjson.listen = 'off'", "", "")
	f.Add("metric", "use = 'energy'\ninterval = '1s'\nlatency.good = 0.1\nenergy = {formula = 'ratio', reserve = 15}",
		"choice.json", `{"version":1,"use":"latency","setting":"energy"}`)
	f.Add("dns", "name = 'a'\nzone = 'Olsr.'\nlisten = ':53'\nupstream = '::1'\nnameservice = 'always'\n"+
		"hosts = [{name = 'b', address = '10.0.0.9'}]\nservices = ['http://a.olsr:80/x|tcp|A page']",
		"entries.json", `{"version":1,"node":3,"moves":1,"address":"10.0.0.1","entries":[{"name":"c"},{"name":"D","service":"_sip._udp","port":1,"txt":["a=b"]}]}`)
	f.Add("magnetic", "types.web = {halving = true, threshold = 0.5, load = 1, address = '10.99.0.1'}",
		"instances.json", `{"version":1,"instances":[{"id":"0102030405060708090a0b0c0d0e0f10","service":"web(a=b)","range":3,"check":"tcp://localhost:1"}]}`)
	f.Add("group", leadsRed+"successors = ['10.0.0.2', 'any']\nborder_secrets.blue = 'b'\nrule = [{on = 'membership', when = 'true', then = 'ask'}]",
		"rulings.json", `{"version":1,"group":"red","rulings":{"a":{"verdict":"deny","version":1}}}`)
	f.Add("ca", "lifetime = '1h'\nroot = '"+strings.Repeat("ab:", 32)+"'", "node.json", `{"version":1,"key_revoked":true,"waiting":{}}`)
	f.Add("ca", "", "authority.json", `{"version":1,"zone":"mesh","bulletin":{"v":1,"chain":["MAA="]}}`)
	f.Add("ca", "", "certificates.json", `{"version":2,"certificates":{}}`)
	f.Fuzz(func(t *testing.T, name, settings, file, contents string) {
		p := newPair(t, name, settings)
		plugin, _ := plugins.Lookup(name)
		if _, err := plugin.New(sdk.Settings(settings)); err != nil {
			if bad, ok := errors.AsType[*sdk.SettingError](err); ok && (bad.Key == "" || bad.Problem == "") {
				t.Errorf("the refusal lacks its key or reason: %v", err)
			}
			return
		}
		store := p.process.Store()
		stored := store.Save(file, []byte(contents)) == nil
		p.node.Start()
		refusal := p.process.Err()
		if refusal == nil {
			p.survivesARestart(t)
			return
		}
		p.Run(time.Second)
		if kept, _ := store.Load(file); !stored || !strings.Contains(refusal.Error(), file) || !bytes.Equal(kept, []byte(contents)) {
			t.Errorf("refused with %q, and left %q", refusal, kept)
		}
	})
}

// FuzzInput gives a running plugin the same bytes as a command's arguments, and as
// a neighbour's record, update and unicast. The word names the command and the record.
func FuzzInput(f *testing.F) {
	const id, sdkRequest = `"0102030405060708090a0b0c0d0e0f10"`, 0xfff0
	for _, seed := range []struct {
		plugin        string
		service, code uint16
		word, data    string
	}{
		{"dns", 1, 0, "add", `{"name":"A b","service":"_sip._udp","host":"www.mesh.","port":5060,"txt":["path=/"]}`},
		{"dns", 1, 0, "www", `{"v":1,"name":"www","addresses":["10.0.0.9","fd00::9"],"primary":true,"node":3,"moves":1}`},
		{"dns", 3, 0, "instance/web", `{"v":1,"instance":{"type":"web","id":` + id + `,"capacity":1,"range":2,"exponent":1,"address":"10.99.0.1"}}`},
		{"magnetic", 3, 0, "provide", `{"service":"web(a=b)","capacity":2,"address":"10.99.0.1","check":"http://localhost/","reply":"a"}`},
		{"magnetic", 3, 0, "accept", `{"service":"web","instance":` + id + `}`},
		{"magnetic", 3, 0, "answer", `{"type":` + id + `,"reply_type":` + id + `,"query":` + id + `,"data":"YQ==","failed":true}`},
		{"magnetic", 3, 0, "query", `{"service":"web(a=b)","kind":"complete","hop_limit":2,"timeout_ns":1000}`},
		{"magnetic", 3, 0, "relay", `{"v":1,"relay":{"stations":{"10.77.0.1":"AgAAAAAB"}}}`},
		{"magnetic", 4, 1, "", "0123456789abcdef\x3f\x80\x00\x00"},
		{"ca", 2, sdkRequest, "", `12345678{"v":1,"csr":"MAA=","proof":"YQ=="}`},
		{"ca", 2, 1, "authority", `{"v":1,"chain":["MAA="],"list":"MAA="}`},
		{"ca", 2, 0, "token", `{"life":1000,"address":"10.77.0.1","names":["a"]}`},
		{"ca", 2, 0, "revoke", `{"target":"00ab."}`},
		{"metric", topoapi.NoTransitService, 0, "feed", `{"address":"10.77.0.1","signal":-70,"bitrate":6,"battery":3}`},
		{"metric", topoapi.NoTransitService, 0, "use", `{"name":"latency"}`},
		{"group", 6, 0, "expel", `{"id":"10.77.0.1"}`},
	} {
		f.Add(seed.plugin, seed.service, seed.code, seed.word, []byte(seed.data))
	}
	f.Fuzz(func(t *testing.T, name string, service, code uint16, word string, data []byte) {
		p := newPair(t, name, map[string]string{"group": leadsRed}[name])
		p.node.Start()
		p.Run(3 * time.Second)
		if name == ca.Name {
			if _, err := call[ca.Status](p.node, ca.Name, ca.CommandInit, ca.Init{}); err != nil {
				t.Fatal(err)
			}
		}
		answers := 0
		p.process.Command(word, data, func([]byte, error) { answers++ })

		// The daemon may refuse any of these, for a service, a key or a size.
		client, ctx, id := p.neighbor.Dial("fuzz"), t.Context(), uint32(service)
		_, _ = client.Register(ctx, &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: id}})
		_, _ = client.PutRecord(ctx, &topoapi.PutRecordRequest{Service: id, Key: word, Value: data})
		_, _ = client.Publish(ctx, &topoapi.PublishRequest{Service: id, Code: uint32(code), Payload: data})
		_, _ = client.Send(ctx, &topoapi.SendRequest{Service: id, Code: uint32(code), To: p.node.String(), Payload: data})
		p.RunUntil(5*time.Minute, func() bool { return answers > 0 })
		if p.survivesARestart(t); answers != 1 {
			t.Errorf("the command was answered %d times", answers)
		}
	})
}
