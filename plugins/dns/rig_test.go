package dns

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/sdktest"
)

type tester interface {
	Helper()
	Fatal(...any)
	Fatalf(string, ...any)
}

// mesh is a set of daemons whose records reach each other at the next settle.
type mesh struct {
	t       tester
	nodes   []*node
	records map[string]*topoapi.Record // by origin and key
}

type node struct {
	topoapi.NodeServiceClient
	mesh    *mesh
	address string
	store   sdktest.Store
	rand    *rand.Rand

	plugin   *plugin
	loop     *sdktest.Loop
	logs     *observer.ObservedLogs
	inbox    []*topoapi.Event
	messages []*topoapi.SendMessageRequest
	refusal  error // of PutRecord
}

func newMesh(t tester) *mesh { return &mesh{t: t, records: map[string]*topoapi.Record{}} }

func (m *mesh) must(err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatal(err)
	}
}

func (m *mesh) join(address string, settings sdk.Settings) *node {
	n := &node{mesh: m, address: address, store: sdktest.Store{}, rand: rand.New(rand.NewPCG(1, uint64(len(m.nodes))))}
	m.nodes = append(m.nodes, n)
	n.start(settings)
	return n
}

func (m *mesh) tell(kind topoapi.EventKind, record *topoapi.Record) {
	for _, n := range m.nodes {
		n.inbox = append(n.inbox, &topoapi.Event{Kind: kind, Detail: &topoapi.Event_Record{Record: record}})
	}
}

func (m *mesh) put(origin, key, value string) {
	record := &topoapi.Record{Service: ServiceID, Origin: origin, Key: key, Value: []byte(value)}
	m.records[origin+" "+key] = record
	m.tell(topoapi.EventRecordChanged, record)
}

func (m *mesh) settle() {
	for busy := true; busy; {
		for _, n := range m.nodes {
			inbox := n.inbox
			n.inbox = nil
			n.handle(inbox...)
			n.wait(0)
		}
		busy = slices.ContainsFunc(m.nodes, func(n *node) bool { return len(n.inbox) > 0 })
	}
}

// want checks that every node gives the same answer.
func (m *mesh) want(question, answer string) {
	m.t.Helper()
	m.settle()
	for _, n := range m.nodes {
		if got := n.ask(question); got != answer {
			m.t.Fatalf("%s answers %q with %q, want %q", n.address, question, got, answer)
		}
	}
}

// start starts the plugin, or starts it again.
func (n *node) start(settings sdk.Settings) {
	logic, err := Plugin().New(settings)
	n.mesh.must(err)
	n.plugin, n.loop = logic.(*plugin), &sdktest.Loop{}
	core, logs := observer.New(zap.InfoLevel)
	n.logs = logs
	_, err = logic.Start(context.Background(), &sdk.Host{NodeServiceClient: n, Loop: n.loop, Store: n.store, Log: zap.New(core), Rand: n.rand})
	n.mesh.must(err)
	n.snapshot()
}

func (n *node) snapshot() {
	n.inbox = nil
	n.handle(&topoapi.Event{Kind: topoapi.EventSnapshotBegin})
	n.renumber(n.address)
	for _, id := range slices.Sorted(maps.Keys(n.mesh.records)) {
		n.handle(&topoapi.Event{Kind: topoapi.EventRecordChanged, Detail: &topoapi.Event_Record{Record: n.mesh.records[id]}})
	}
	n.handle(&topoapi.Event{Kind: topoapi.EventSnapshotEnd})
}

// renumber leaves the records of the old address where they are.
func (n *node) renumber(address string) {
	old := n.address
	n.address = address
	n.handle(&topoapi.Event{Kind: topoapi.EventIdentity, Detail: &topoapi.Event_Identity{Identity: &topoapi.Identity{Address: address}}})
	if old != address {
		n.snapshot()
	}
}

func (n *node) handle(events ...*topoapi.Event) {
	for _, event := range events {
		n.mesh.must(n.plugin.Handle(context.Background(), event))
	}
}

func (n *node) wait(d time.Duration) { n.mesh.must(n.loop.Advance(context.Background(), d)) }

func (n *node) command(name string, e Entry) (result []byte, err error) {
	arguments, err := json.Marshal(e)
	n.mesh.must(err)
	n.plugin.Command(context.Background(), name, arguments, func(r []byte, e error) { result, err = r, e })
	return result, err
}

func (n *node) add(e Entry) {
	n.mesh.t.Helper()
	_, err := n.command(CommandAdd, e)
	n.mesh.must(err)
}

// ask takes "TYPE NAME", and returns the answers' data, or else the response code.
func (n *node) ask(question string) string {
	kind, name, _ := strings.Cut(question, " ")
	return summary(n.plugin.responder(context.Background()).reply(new(dns.Msg).SetQuestion(name+".", dns.StringToType[kind]), "udp"))
}

func summary(reply *dns.Msg) string {
	if len(reply.Answer) == 0 {
		return dns.RcodeToString[reply.Rcode]
	}
	var data []string
	for _, rr := range reply.Answer {
		data = append(data, strings.TrimPrefix(rr.String(), rr.Header().String()))
	}
	return strings.Join(data, ", ")
}

func (*node) Register(context.Context, *topoapi.RegisterRequest, ...grpc.CallOption) (*topoapi.RegisterResponse, error) {
	return nil, nil
}

func (n *node) PutRecord(_ context.Context, r *topoapi.PutRecordRequest, _ ...grpc.CallOption) (*topoapi.PutRecordResponse, error) {
	if n.refusal == nil {
		n.mesh.put(n.address, r.Key, string(r.Value))
	}
	return nil, n.refusal
}

func (n *node) DeleteRecord(_ context.Context, r *topoapi.DeleteRecordRequest, _ ...grpc.CallOption) (*topoapi.DeleteRecordResponse, error) {
	record := n.mesh.records[n.address+" "+r.Key]
	if record == nil {
		return nil, status.Error(codes.NotFound, "no such record")
	}
	delete(n.mesh.records, n.address+" "+r.Key)
	n.mesh.tell(topoapi.EventRecordDeleted, record)
	return nil, nil
}

func (n *node) SendMessage(_ context.Context, r *topoapi.SendMessageRequest, _ ...grpc.CallOption) (*topoapi.SendMessageResponse, error) {
	n.messages = append(n.messages, r)
	return nil, nil
}

func addrs(texts ...string) (list []netip.Addr) {
	for _, text := range texts {
		list = append(list, netip.MustParseAddr(text))
	}
	return list
}

func named(name string) sdk.Settings { return sdk.Settings(fmt.Sprintf("name = %q\n", name)) }
