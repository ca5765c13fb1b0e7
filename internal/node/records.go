package node

import (
	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func (s *snapshot) addRecords() {
	const kind = topoapi.EventKind_EVENT_KIND_RECORD_CHANGED
	if s.kinds.has(kind) {
		for r := range s.node.buckets.Records(buckets.RecordFilter{}) {
			s.add(&topoapi.Event{Kind: kind, Detail: &topoapi.Event_Record{Record: recordProto(r)}})
		}
	}
}

func recordProto(r buckets.Record) *topoapi.Record {
	return &topoapi.Record{Service: uint32(r.Service), Origin: addrText(r.Origin), Key: r.Key, Value: r.Value}
}
