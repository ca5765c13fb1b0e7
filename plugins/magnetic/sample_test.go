package magnetic

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

var (
	sampleAddress = netip.MustParseAddr("10.99.0.2")
	sampleOffer   = Offer{
		Service: "(location=ETZ(room=G61.3),service=printer(form=A4))", Capacity: 5, Range: 9, Address: sampleAddress, Check: "tcp://localhost:631", Reply: "ready",
	}
)

func TestStoredSampleOfSettingsAndInstances(t *testing.T) {
	r := newRig(t, netjson.Line(1), string(sample.Read(t, "v1/settings.toml")))
	printer, shape := advert.Type("printer").ID(), advert.Shape{Exponent: 2, Load: 0.5}
	sample.Opened(t, settings{
		printer: {shape, netip.MustParseAddr("10.99.0.1")}, {15: 7}: {shape: advert.Shape{Halving: true, Threshold: 0.25}},
	}, r.logic(0).settings, nil)

	process := r.nodes[0].Plugin(Name)
	r.check(process.Store().Save("instances.json", sample.Read(t, "v1/instances.json")))
	r.nodes[0].Restart()
	r.check(process.Err())
	var id frame.ID
	r.check(id.UnmarshalText([]byte("c9aa34b6735bd0e0c983a7c48e7ace1b")))
	sample.Opened(t, map[frame.ID]*offer{printer: {given: sampleOffer, fault: errUnchecked, Instance: advert.Instance{
		Type: "printer", ID: id, Attributes: "form=A4,location.room=G61.3,location=ETZ", Capacity: 5, Range: 9, Address: sampleAddress, Shape: shape,
	}}}, r.logic(0).offers, nil)
}

func TestStoredSampleOfAdverts(t *testing.T) {
	instance := advert.Instance{
		Type: "printer", ID: frame.ID{1, 2}, Attributes: "form=A4", Capacity: 5, Range: 9, Address: sampleAddress, Shape: advert.Shape{Exponent: 2, Load: 0.5},
	}
	halving := advert.Instance{Type: "7", ID: frame.ID{3}, Capacity: 1, Range: 32, Shape: advert.Shape{Halving: true, Threshold: 0.25}}
	for _, s := range []struct {
		name, key string
		want      advert.Record
	}{
		{"v1/record-instance.json", "instance/printer", advert.Record{Instance: &instance}},
		{"v1/record-halving.json", "instance/7", advert.Record{Instance: &halving}},
		{"v1/record-demand.json", "demand/printer", advert.Record{Demand: &advert.Demand{Rate: 1.5}}},
		{"v1/record-relay.json", "relay", advert.Record{Relay: &advert.Relay{Stations: map[netip.Addr][]byte{sampleAddress: {2, 0, 0, 0, 0, 1}}}}},
	} {
		got, err := advert.Decode(s.key, sample.Sent(t, s.name, s.want.Encode()))
		sample.Opened(t, s.want, got, err)
	}
}

func TestStoredSampleOfPotentials(t *testing.T) {
	r := newRig(t, netjson.Line(3), "")
	var last []byte
	watch := &topoapi.WatchRequest{Kinds: []topoapi.EventKind{topoapi.EventBucketReceived}, Services: []uint32{4}}
	r.check(r.nodes[1].Dial("test").Subscribe(watch, func(event *topoapi.Event) {
		if b := event.GetBucket(); b.GetOrigin() == r.nodes[2].String() && b.GetCode() == 1 {
			last = b.GetPayload()
		}
	}))
	r.provide(0, Offer{Service: "printer", Capacity: 5})
	sample.Sent(t, "v1/potentials.hex", last)
	sample.Opened(t, new(Potential(2.5)), r.field(1, "printer").Neighbors[1].Reported, nil)
}

func TestStoredSampleOfFrames(t *testing.T) {
	query := frame.Query{
		Type: advert.Type("printer").ID(), Instance: frame.ID{1}, ReplyType: frame.ID{2}, Client: frame.ID{3},
		Hops: 4, Kind: Complete, Range: 5, Steered: true, Ping: true, Selector: "form=A4", Data: []byte("question"),
	}
	var splitter frame.Splitter
	var joiner frame.Joiner[int]
	var whole []byte
	number := 0
	for part := range splitter.Frames(frame.PacketQuery, 9, query.Append(nil), 64) {
		number++
		header, payload, err := frame.Parse(sample.Sent(t, fmt.Sprintf("v1/query-%d-of-2.hex", number), part))
		if err != nil {
			t.Fatal(err)
		}
		whole, _ = joiner.Add(time.Time{}, 0, header, payload)
	}
	gotQuery, err := frame.ParseQuery(whole)
	sample.Opened(t, query, gotQuery, err)

	header := frame.Header{Packet: frame.PacketReply, TTL: 9}
	reply := frame.Reply{
		ReplyType: frame.ID{2}, Client: frame.ID{3}, Hops: 6, Kind: Acknowledged, Status: frame.StatusFailed, QueryHops: 4,
		Instance: frame.ID{1}, Provider: sampleAddress, Data: []byte("no paper"),
	}
	gotHeader, payload, err := frame.Parse(sample.Sent(t, "v1/reply.hex", header.Append(nil, reply.Append(nil))))
	sample.Opened(t, header, gotHeader, err)
	gotReply, err := frame.ParseReply(payload)
	sample.Opened(t, reply, gotReply, err)
}
