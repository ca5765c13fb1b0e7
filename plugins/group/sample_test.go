package group

import (
	"net/netip"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/plugins/group/border"
	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/sdktest"
)

var (
	sampleLeader, sampleMember = netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.0.2")

	sampleRulings = rulings{"10.0.0.3 joins red": {policy.Deny, 2}, "10.0.0.2 is a gateway to blue": {policy.Allow, 1}}
	sampleRules   = []policy.Rule{
		{Name: "ask first", On: policy.Membership, When: "via != self && members < 9", Then: policy.Ask, Timeout: "1m"},
		{Name: "heartbeat", On: policy.TimerFired, Every: "30s", Send: "alive", Payload: "yes", To: "leader"},
	}
)

func samplePlugin(t *testing.T, settings string) *plugin {
	logic, err := Plugin().New(sdk.Settings(sample.Read(t, settings)))
	if err != nil {
		t.Fatal(err)
	}
	return logic.(*plugin)
}

func TestStoredSampleOfSettings(t *testing.T) {
	got := samplePlugin(t, "v1/settings.toml").settings
	sample.Opened(t, len(sampleRules), len(got.rules), nil)
	got.rules = nil // programs, compiled from Rule
	sample.Opened(t, settings{
		Lead: "red", Join: []string{"red"}, Secret: "kettle lantern gravel orbit", BorderSecrets: map[string]string{"blue": "meadow copper"},
		Successors: []string{"10.0.0.2", "any"}, succession: succession{Named: []netip.Addr{sampleMember}, Any: true}, Rule: sampleRules,
	}, got, nil)
	sample.Opened(t, settings{
		Join: []string{"red", "blue"}, Certificate: true, Successors: []string{"any"}, Split: true, succession: succession{Any: true, Split: true},
	}, samplePlugin(t, "v1/settings-member.toml").settings, nil)
}

func TestStoredSampleOfRulings(t *testing.T) {
	p := samplePlugin(t, "v1/settings.toml")
	p.host = &sdk.Host{Store: sdktest.Store{"rulings.json": sample.Read(t, "v1/rulings.json")}}
	err := p.load()
	sample.Opened(t, &charter{standing: standing{Group: "red"}, Rulings: sampleRulings}, p.past, err)

	// A ruling is found by its subject's wording.
	gateway := policy.Request{Hook: policy.Gateway, Node: sampleMember, Exterior: "blue"}
	if !p.past.expels(sampleMember.Next()) || p.past.Rulings[gateway.Subject()].Verdict != policy.Allow {
		t.Error("the rulings no longer apply")
	}
}

func TestStoredSampleOfMessages(t *testing.T) {
	p := samplePlugin(t, "v1/settings.toml")
	p.self = sampleLeader
	seal := func(purpose string, body []byte) *sealed {
		s, err := p.seal(t.Context(), purpose, "red", body)
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	own, others := []netip.Prefix{netip.MustParsePrefix("10.1.0.0/16")}, []netip.Prefix{netip.MustParsePrefix("10.2.0.0/16")}
	statement := border.Statement{
		Gateway: sampleMember, Peer: sampleMember.Next(), Offers: []border.Offer{{Path: []string{"red"}, Destinations: own}},
		Requests: []border.Flow{{Sources: own, Destinations: others}}, Grants: []border.Flow{{Sources: others, Destinations: own}},
	}
	red := standing{Group: "red", Leader: sampleLeader, Rank: 1, Era: 2}
	members := map[netip.Addr]member{sampleMember: {Via: sampleLeader, Names: []string{"wiki.mesh"}}}
	whole := charter{
		standing: red, Serial: 3, Founder: sampleMember, Members: members, Gateways: []post{{sampleMember, "blue"}},
		Borders: map[string]border.Statement{"blue": statement}, Succession: succession{[]netip.Addr{sampleMember}, true, true},
		Rules: sampleRules, Rulings: sampleRulings, Events: map[string]string{"alarm": "on"},
	}
	certified := &sealed{Realm: "red", Signer: sampleMember, Body: []byte("{}"), Signature: []byte("signature"), Certificate: []byte("certificate")}
	trail := []netip.Addr{sampleMember}
	for name, want := range map[string]message{
		"beacon":           {Beacon: &beacon{standing: red, Open: true, Posts: map[string]*border.Statement{"blue": &statement, "green": nil}}},
		"challenge":        {To: sampleMember, Challenge: &challenge{Realm: borderRealm("red", "blue"), Nonce: "4"}},
		"answer":           {To: sampleMember, Answer: seal(purposeAnswer, encode(answer{To: sampleMember, Nonce: "4", Standing: red}))},
		"answer-certified": {To: sampleLeader, Answer: certified},
		"application":      {Trail: trail, Application: seal(purposeApplication, encode(application{"5", 3, members, sampleRulings}))},
		"reply":            {Trail: trail, Reply: seal(purposeReply, encode(reply{sampleMember, "5", policy.Deny, "ask first", charter{standing: red}}))},
		"event":            {Event: &travellingEvent{policy.Event{Name: "alarm", Payload: "on", From: sampleMember, To: sampleLeader}, 6}},
		"rulings":          {Rulings: sampleRulings},
		"charter":          {Charter: &whole},
		"report":           {Report: &report{Group: "red", Exteriors: map[string][]peer{"blue": {{statement.Peer, statement}}}, Networks: own}},
	} {
		got, err := decode(sample.Sent(t, "v1/message-"+name+".json", want.bytes()))
		want.Version = 1
		sample.Opened(t, want, got, err)
	}
}
