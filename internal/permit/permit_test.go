package permit

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// decode makes a message of the API from its name and JSON.
func decode(t *testing.T, name, text string) proto.Message {
	t.Helper()
	kind, err := protoregistry.GlobalTypes.FindMessageByName(protoreflect.FullName("olsrd.v1." + name))
	if err != nil {
		t.Fatal(err)
	}
	message := kind.New().Interface()
	if err := protojson.Unmarshal([]byte(text), message); err != nil {
		t.Fatal(err)
	}
	return message
}

func TestEachNeedOpensItsCallsAndNoOthers(t *testing.T) {
	callsByNeeds := map[string][]string{
		`"watch": true`: {`Watch`, `Watch "kinds": ["EVENT_KIND_DELIVERY", "EVENT_KIND_BUCKET_RECEIVED"]`, `ListLinks`, `ListRecords`, `GetStatus`},
		`"publish": [300]`: {
			`Register "registration": {"service": 300}`, `Unregister "service": 300`, `Publish "service": 300`, `Send "service": 300`,
			`SetPayload "service": 300`, `PutRecord "service": 300`, `DeleteRecord "service": 300`,
		},
		`"publish": [301]`:          {`Register "registration": {"service": 301}`, `Publish "service": 301`},
		`"set_costs": true`:         {`SetLinkCosts`},
		`"set_routes": true`:        {`SetRoutes`},
		`"overlay_routes": true`:    {`SetRoutes "overlay": true`},
		`"control_links": true`:     {`ForceLink`, `Admit`, `SetWillingness`},
		`"announce_prefixes": true`: {`AnnouncePrefix`, `WithdrawPrefix`},
		`"send_messages": [130]`:    {`SendMessage "type": 130`},
		`"sign": true`:              {`Prove`},
		// No one of the needs above opens these.
		"": {`Register "registration": {"service": 300, "signed": true}`, `SetLinkCosts "unwilling": true`, `SendMessage "type": 131`},
	}
	for declared := range callsByNeeds {
		needs := decode(t, "Needs", "{"+declared+"}").(*topoapi.Needs)
		for opener, calls := range callsByNeeds {
			for _, call := range calls {
				method, fields, _ := strings.Cut(call, " ")
				want := codes.PermissionDenied
				if opener == declared && declared != "" {
					want = codes.OK
				}
				if err := Check(needs, method, decode(t, method+"Request", "{"+fields+"}")); status.Code(err) != want {
					t.Errorf("with %s, %s gave %v", declared, call, err)
				}
			}
		}
	}
}

func TestWithoutNeedsNearlyAllIsClosed(t *testing.T) {
	for _, method := range topoapi.NodeService_ServiceDesc.Methods {
		name := method.MethodName
		err := Check(&topoapi.Needs{}, name, decode(t, name+"Request", "{}"))
		if open := slices.Contains([]string{"GetSchema", "Warn"}, name); open != (err == nil) {
			t.Errorf("%s gave %v", name, err)
		}
	}
	if err := Check(&topoapi.Needs{}, "Watch", sdk.NoEvents()); err != nil {
		t.Error(err)
	}
}

func TestNoNeedOpensTheOperatorsCalls(t *testing.T) {
	all := &topoapi.Needs{Watch: true, SetCosts: true, SetRoutes: true, OverlayRoutes: true, ControlLinks: true, AnnouncePrefixes: true, Sign: true}
	for _, name := range []string{"CallPlugin", "SetTrust", "Reload"} {
		if err := Check(all, name, decode(t, name+"Request", "{}")); status.Code(err) != codes.PermissionDenied {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

const goodStart = `{"name": "a-1", "version": "1.0", "api_version": 1`

func TestManifests(t *testing.T) {
	for text, want := range map[string]string{
		goodStart + `}`:                     "",
		"\ufeff" + goodStart + "}\r\n":      "",
		goodStart + `,}`:                    "its manifest is faulty",
		`[1]`:                               "not a manifest",
		`usage: ls`:                         "not a manifest",
		`{"name": "a", "version": "1"}`:     "no api_version",
		`{"api_version": 2, "novelty": []}`: "made for version 2 of the API, and this daemon has version 1",
		`{"name": "../a", "version": "1", "api_version": 1}`:          "cannot be a plugin's name",
		`{"name": "a\n", "version": "1", "api_version": 1}`:           "cannot be a plugin's name",
		`{"name": "a", "version": "1\u001b[2J", "api_version": 1}`:    "cannot be a plugin's version",
		goodStart + `, "needs": {"fly": true}}`:                       `unknown field "fly"`,
		goodStart + `, "needs": {"publish": [1]}}`:                    "from 256 to 65535",
		goodStart + `, "needs": {"publish": [65536]}}`:                "from 256 to 65535",
		goodStart + `, "needs": {"send_messages": [256]}}`:            "end at 255",
		goodStart + `, "needs": {"capabilities": ["CAP_SYS_ADMIN"]}}`: "a plugin can have",
	} {
		_, err := ParseManifest([]byte(text))
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", text, err, want)
		}
	}
}

func FuzzParseManifest(f *testing.F) {
	f.Add([]byte(goodStart + `, "needs": {"watch": true, "publish": [300], "capabilities": ["CAP_NET_RAW"]}}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		manifest, err := ParseManifest(text)
		if err != nil {
			return
		}
		encoded, err := protojson.Marshal(manifest)
		again, errAgain := ParseManifest(encoded)
		if errors.Join(err, errAgain) != nil || !proto.Equal(manifest, again) || manifest.Needs == nil || strings.ContainsAny(manifest.Name, "/.") {
			t.Errorf("%v came back as %v (%v)", manifest, again, errors.Join(err, errAgain))
		}
	})
}
