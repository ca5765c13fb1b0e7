package sim

import (
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// FuzzRequests reaches the parsers behind the API's calls: of addresses, prefixes,
// routes, pages, registrations and certificates.
func FuzzRequests(f *testing.F) {
	for _, seed := range []struct{ method, request string }{
		{"ListRecords", `service: 300 origin: "10.77.0.1" page: "10.77.0.1 300 a key"`},
		{"Register", `registration {service: 301 hop_limit: 2 max_size: 9 priority: PRIORITY_GOLD signed: true}`},
		{"Publish", `service: 300 code: 7 payload: "a"`},
		{"SetPayload", `service: 300 payload: "a"`},
		{"PutRecord", `service: 300 key: "k" value: "v" permanent: true`},
		{"Send", `service: 300 to: "10.77.0.2" code: 1 payload: "a"`},
		{"SendMessage", `type: 130 body: "abcd"`},
		{"AnnouncePrefix", `prefix: "10.9.0.0/16"`},
		{"SetLinkCosts", `metric: "m" costs {interface: "mesh0" remote_address: "10.77.0.2" cost: 2.5}`},
		{"SetRoutes", `routes {destination: "10.9.0.0/16" next_hop: "10.77.0.2" interface: "mesh0"}`},
		{"SetCrossings", `crossings {sources: "10.9.0.0/16" destinations: "10.77.0.1/32"}`},
		{"SetTrust", `chain: "0\003\002\001\001" revocation_list: "0\000"`},
	} {
		if _, request, _ := messagesOf(f, seed.method); prototext.Unmarshal([]byte(seed.request), request.Interface()) != nil {
			f.Fatalf("the seed for %s is no request", seed.method)
		}
		f.Add(seed.method, seed.request)
	}
	f.Fuzz(func(t *testing.T, name, text string) {
		method, request, response := messagesOf(t, name)
		if prototext.Unmarshal([]byte(text), request.Interface()) != nil {
			return
		}
		w, cfg := New(1), DefaultConfig(router.Plugin())
		a, b := w.Add(cfg), w.Add(cfg)
		w.Connect(a, b, Link{})
		w.RunUntil(time.Minute, w.Routed)
		a.Plugin("router").Stop() // frees its role
		client := a.Dial("fuzz")
		if _, err := client.Register(t.Context(), &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: 300}}); err != nil {
			t.Fatal(err)
		}
		err := client.conn.Invoke(t.Context(), method, request.Interface(), response.Interface())
		if code := status.Code(err); code == codes.Unknown || code == codes.Internal {
			t.Errorf("the refusal has no reason: %v", err)
		}
		w.Run(time.Second)
		a.Restart()
		if !w.RunUntil(time.Minute, w.Routed) {
			t.Error("the node does not route after a restart")
		}
	})
}

func messagesOf(t testing.TB, name string) (method string, request, response protoreflect.Message) {
	service := topoapi.File_olsrd_v1_node_proto.Services().ByName("NodeService")
	call := service.Methods().ByName(protoreflect.Name(name))
	if call == nil || call.IsStreamingServer() {
		t.Skipf("%q is no unary call", name)
	}
	empty := func(d protoreflect.MessageDescriptor) protoreflect.Message {
		kind, err := protoregistry.GlobalTypes.FindMessageByName(d.FullName())
		if err != nil {
			t.Fatal(err)
		}
		return kind.New()
	}
	return "/" + string(service.FullName()) + "/" + name, empty(call.Input()), empty(call.Output())
}
