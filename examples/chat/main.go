// Command chat is a plugin for olsrd-go: one room for the whole mesh.
//
//	olsrd-go plugin call chat say "anyone there?"
//	olsrd-go plugin call chat read
//
// A line is an update, which reaches those who are there. A nickname is a record,
// which also reaches those who join later.
package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	service    = 300
	maxLine    = 500 // bytes
	maxHistory = 100 // lines
)

func main() {
	sdk.Serve(sdk.Plugin{
		Name:    "chat",
		Version: "1.0.0",
		Needs:   &topoapi.Needs{Watch: true, Publish: []uint32{service}},
		New: func(settings sdk.Settings) (sdk.Logic, error) {
			c := &chat{Nick: "anonymous", nicks: map[string]string{}}
			return c, settings.Decode(c)
		},
	})
}

type chat struct {
	Nick string `toml:"nick"`

	host    *sdk.Host
	nicks   map[string]string // by address
	history []string
}

func (c *chat) Start(ctx context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	c.host = host
	registration := &topoapi.Registration{Service: service, MaxSize: maxLine, Priority: topoapi.Priority_PRIORITY_GOLD}
	if _, err := host.Register(ctx, &topoapi.RegisterRequest{Registration: registration}); err != nil {
		return nil, err
	}
	_, err := host.PutRecord(ctx, &topoapi.PutRecordRequest{Service: service, Key: "nick", Value: []byte(c.Nick)})
	return &topoapi.WatchRequest{Services: []uint32{service}, Kinds: []topoapi.EventKind{
		topoapi.EventBucketReceived,
		topoapi.EventRecordChanged,
		topoapi.EventRecordDeleted,
	}}, err
}

func (c *chat) Handle(_ context.Context, event *topoapi.Event) error {
	switch record := event.GetRecord(); event.GetKind() {
	case topoapi.EventSnapshotBegin:
		clear(c.nicks)
	case topoapi.EventRecordChanged:
		c.nicks[record.GetOrigin()] = string(record.GetValue())
	case topoapi.EventRecordDeleted:
		delete(c.nicks, record.GetOrigin())
	case topoapi.EventBucketReceived:
		c.hear(event.GetBucket())
	}
	return nil
}

// hear gets this node's own lines too.
func (c *chat) hear(bucket *topoapi.Bucket) {
	nick := cmp.Or(c.nicks[bucket.GetOrigin()], "?")
	// Quoting keeps a stranger from forging a line of someone else's.
	line := fmt.Sprintf("%s %s %.32q: %.*q\n", c.host.Now().Format(time.TimeOnly), bucket.GetOrigin(), nick, maxLine, bucket.GetPayload())
	c.history = append(c.history[max(0, len(c.history)+1-maxHistory):], line)
}

func (c *chat) Command(ctx context.Context, name string, arguments []byte, reply func([]byte, error)) {
	switch name {
	case "say":
		_, err := c.host.Publish(ctx, &topoapi.PublishRequest{Service: service, Payload: arguments})
		reply(nil, err)
	case "read":
		reply([]byte(strings.Join(c.history, "")), nil)
	default:
		reply(nil, fmt.Errorf("chat has no command %q; use say or read", name))
	}
}
