package group_test

import (
	"regexp"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/plugins/group"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func TestMistakesAreNamedWithTheirLineAndLeaveTheNodeIsolated(t *testing.T) {
	const good = "lead = \"red\"\nsecret = \"s\"\n"
	const rule = good + "[[plugins.group.rule]]\n"
	for table, want := range map[string]string{
		"":                                        "set lead",
		`lead = "red"`:                            "set secret",
		"lead = \"r d\"\nsecret = \"s\"":          "line 2:.*not a name",
		good + `join = ["blue"]`:                  "line 4:.*remove lead or join",
		good + "certificate = true":               "line 4:.*one kind",
		good + `successors = ["any", "::1"]`:      `line 4:.*"any" last`,
		rule + `on = "member"`:                    "line 5:.*not a hook",
		rule + `on = "route"`:                     `use "allow", "deny" or "ask"`,
		rule + `on = "timer"`:                     `at least "1s"`,
		rule + "on = \"welcome\"\nthen = \"ask\"": "line 6:.*not allowed on welcome",
		rule + "on = \"route\"\nthen = \"deny\"\nwhen = 'node == self'":        "line 7:.*has no node",
		rule + "on = \"route\"\nthen = \"deny\"\nwhen = 'sorce == self'":       "line 7:.*unknown name sorce",
		rule + "on = \"route\"\nthen = \"deny\"\nwhen = 'source'":              "line 7:.*bool",
		rule + "on = \"route\"\nthen = \"deny\"\nwhen = 'source == \"1.2.3\"'": "line 7:.*not an address",
		rule + "on = \"route\"\nthen = \"deny\"\nwhen = 'direction == \"in\"'": "line 7:.*no direction",
	} {
		cfg, err := config.Parse("file", []byte("[plugins.group]\n"+table))
		if err != nil || cfg.OLSR.Gate != group.GateService {
			t.Errorf("%q leaves the gate at %d: %v", table, cfg.OLSR.Gate, err)
		}
		if err := cfg.PluginErr(); err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("%q gives %v, want %s", table, err, want)
		}
	}
	if _, err := config.Parse("file", []byte("gate_service = 9\n[plugins.group]\n"+good)); err == nil {
		t.Error("another gate_service was accepted")
	}
	if cfg, err := config.Parse("file", []byte("[plugins.group]\nenabled = false")); err != nil || cfg.OLSR.Gate != 0 {
		t.Errorf("turned off, it leaves the gate at %d: %v", cfg.OLSR.Gate, err)
	}
}

// FuzzMessages has a stranger say something, and a member publish and send it.
func FuzzMessages(f *testing.F) {
	for _, part := range []string{
		`"beacon":{"group":"blue","open":true,"posts":{"red":{"gateway":"10.77.0.3","peer":"10.77.0.1",` +
			`"offers":[{"path":["blue"],"destinations":["10.9.0.0/16",""]}],"requests":[{"sources":["10.9.0.0/16","::/1"],"destinations":["10.77.0.1/32"]}],` +
			`"grants":[{"sources":["10.77.0.1/32"],"destinations":["10.9.0.0/16"]}]}}}`,
		`"to":"10.77.0.1","application":{"realm":"red","signer":"10.77.0.3","body":{}}`,
		`"to":"10.77.0.1","answer":{"realm":"red/","body":{}}`,
		`"to":"10.77.0.1","challenge":{"realm":"/red"}`,
		`"trail":["10.77.0.9"],"reply":{"body":null}`,
		`"event":{"name":"a","to":"10.77.0.1"}`,
		`"report":{"group":"red","exteriors":{"blue":[{}]}}`,
		`"charter":{"group":"red","leader":"10.77.0.2","rank":1}`,
	} {
		f.Add([]byte(`{"v":1,` + part + `}`))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		r := newRig(t, 1)
		red := r.team("red", 2, rule("all", "route", "", "allow"))
		stranger := r.add(join("blue"))
		r.chain(red[0], stranger)
		r.Run(2 * time.Second)
		stranger.Plugin(group.Name).Stop()
		red[1].Plugin(group.Name).Stop()
		outside, inside, ctx := stranger.Dial("fuzz"), red[1].Dial("fuzz"), t.Context()
		_, err := outside.Register(ctx, &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: group.GateService, HopLimit: 1}})
		r.check(err)
		_, err = inside.Register(ctx, &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: group.InnerService}})
		r.check(err)
		// The daemon may refuse these for their size.
		_, _ = outside.Publish(ctx, &topoapi.PublishRequest{Service: group.GateService, Payload: payload})
		_, _ = inside.Send(ctx, &topoapi.SendRequest{Service: group.InnerService, To: red[0].String(), Payload: payload})
		for _, key := range []string{"charter", "gateway"} {
			_, _ = inside.PutRecord(ctx, &topoapi.PutRecordRequest{Service: group.InnerService, Key: key, Value: payload})
		}
		r.Run(3 * time.Second)
		if s := r.status(red[0]); s.Role != group.RoleLeader || len(s.Strangers) == 0 {
			t.Errorf("afterwards: %+v", s)
		}
	})
}
