package node

import (
	"context"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// pageSize keeps a response well under the 4 MB that gRPC clients accept.
	pageSize = 1 << 20
	// recordFraming bounds what a response adds to each record.
	recordFraming = 8
)

// PutRecord sets one of this node's records.
func (s *Session) PutRecord(_ context.Context, req *topoapi.PutRecordRequest) (*topoapi.PutRecordResponse, error) {
	service, _, err := parseFlow(req.GetService(), 0)
	if err != nil {
		return nil, err
	}
	err = s.node.buckets.PutRecord(s.node.now, s.owner, service, req.GetKey(), req.GetValue(), req.GetPermanent())
	// Even an unchanged record asks for a save, as the last one may have failed.
	if err == nil && req.GetPermanent() {
		s.node.saveState = true
	}
	return &topoapi.PutRecordResponse{}, s.conclude(err)
}

// DeleteRecord removes one of this node's records.
func (s *Session) DeleteRecord(_ context.Context, req *topoapi.DeleteRecordRequest) (*topoapi.DeleteRecordResponse, error) {
	service, _, err := parseFlow(req.GetService(), 0)
	if err != nil {
		return nil, err
	}
	return &topoapi.DeleteRecordResponse{}, s.conclude(s.node.buckets.DeleteRecord(s.node.now, s.owner, service, req.GetKey()))
}

// ListRecords returns a page of records, by origin, service and key.
func (s *Session) ListRecords(_ context.Context, req *topoapi.ListRecordsRequest) (*topoapi.ListRecordsResponse, error) {
	filter, err := s.node.parseRecordFilter(req)
	if err != nil {
		return nil, err
	}
	var resp topoapi.ListRecordsResponse
	size := 0
	for r := range s.node.buckets.Records(filter) {
		if req.GetVerifiedOnly() && r.Signer == nil {
			continue
		}
		if size >= pageSize {
			last := resp.Records[len(resp.Records)-1]
			resp.NextPage = fmt.Sprintf("%s %d %s", last.GetOrigin(), last.GetService(), last.GetKey())
			break
		}
		record := recordProto(r)
		resp.Records = append(resp.Records, record)
		size += proto.Size(record) + recordFraming
	}
	return &resp, nil
}

func (n *Node) parseRecordFilter(req *topoapi.ListRecordsRequest) (f buckets.RecordFilter, err error) {
	if req.GetService() != 0 {
		if f.Service, _, err = parseFlow(req.GetService(), 0); err != nil {
			return f, err
		}
	}
	if req.GetOrigin() != "" {
		if f.Origin, err = n.parseAddr("origin", req.GetOrigin()); err != nil {
			return f, err
		}
	}
	if req.GetPage() != "" {
		f.After, err = parsePage(req.GetPage())
	}
	return f, err
}

// parsePage reads the name of the last record on the previous page. Unlike an
// offset, that stays right while records come and go.
func parsePage(page string) (last buckets.Record, err error) {
	origin, rest, _ := strings.Cut(page, " ")
	number, key, _ := strings.Cut(rest, " ")
	service, err := strconv.ParseUint(number, 10, 16)
	if err == nil && origin != "" {
		last.Origin, err = netip.ParseAddr(origin)
	}
	if err != nil {
		return last, invalid("page %q is not the next_page of a response; leave it empty to start over", page)
	}
	last.Service, last.Key = uint16(service), key
	return last, nil
}

func (s *snapshot) addRecords() {
	const kind = topoapi.EventRecordChanged
	if !s.kinds.has(kind) {
		return
	}
	for r := range s.node.buckets.Records(buckets.RecordFilter{}) {
		if allows(s.services, uint32(r.Service)) {
			s.add(recordEvent(kind, r))
		}
	}
}

func (n *Node) announceRecord(c buckets.RecordChange) {
	kind := topoapi.EventRecordChanged
	if c.Deleted {
		kind = topoapi.EventRecordDeleted
	}
	if n.occurred(kind) {
		n.announce(recordEvent(kind, c.Record))
	}
	if !c.WasVerified || c.Signer != nil {
		return
	}
	// To those who watch only verified records, this one is gone.
	c.Value = nil
	gone := recordEvent(topoapi.EventRecordDeleted, c.Record)
	gone.GetRecord().Verified = true
	for _, w := range n.watches {
		if w.verifiedOnly && w.wants(gone) {
			w.sink(gone)
		}
	}
}

func recordEvent(kind topoapi.EventKind, r buckets.Record) *topoapi.Event {
	return &topoapi.Event{Kind: kind, Detail: &topoapi.Event_Record{Record: recordProto(r)}}
}

func recordProto(r buckets.Record) *topoapi.Record {
	record := &topoapi.Record{Service: uint32(r.Service), Origin: addrText(r.Origin), Key: r.Key, Value: r.Value}
	if r.Signer != nil {
		record.Verified, record.CertifiedNames = true, r.Signer.Names
	}
	return record
}
