package topoapi

import (
	"context"

	"google.golang.org/protobuf/proto"
)

// AllRecords calls ListRecords for one page after another, and returns them all.
func AllRecords(ctx context.Context, node NodeServiceClient, req *ListRecordsRequest) (records []*Record, err error) {
	next := &ListRecordsRequest{}
	proto.Merge(next, req)
	for {
		page, err := node.ListRecords(ctx, next)
		if err != nil {
			return nil, err
		}
		records = append(records, page.GetRecords()...)
		if page.GetNextPage() == "" {
			return records, nil
		}
		next.Page = page.GetNextPage()
	}
}
