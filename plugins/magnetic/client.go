package magnetic

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// maxHandlers is how many queries [Client.Serve] works on at once.
	maxHandlers = 256
	// restartPause is how long it waits for a plugin that is starting again.
	restartPause = 200 * time.Millisecond
)

// Client provides and queries services through a node's plugin. It is safe for
// concurrent use. A refusal is a gRPC status: NotFound if no provider is in
// range, DeadlineExceeded if none replied, and Aborted if the provider's program failed.
type Client struct{ node topoapi.NodeServiceClient }

// NewClient takes a connection to the daemon, such as [topoapi.Dial] returns.
func NewClient(node topoapi.NodeServiceClient) *Client { return &Client{node} }

// Provide adds an instance that lasts until [Client.Withdraw], across restarts. It
// replaces this node's instance of that type.
func (c *Client) Provide(ctx context.Context, offer Offer) (Listing, error) {
	return sdk.Call[Listing](ctx, c.node, Name, CommandProvide, offer)
}

// Withdraw removes what [Client.Provide] added.
func (c *Client) Withdraw(ctx context.Context, service string) error {
	_, err := sdk.Call[sdk.None](ctx, c.node, Name, CommandWithdraw, withdrawal{Service: service})
	return err
}

// List returns every instance in the mesh.
func (c *Client) List(ctx context.Context) ([]Listing, error) {
	return sdk.Call[[]Listing](ctx, c.node, Name, CommandList, sdk.None{})
}

// Field returns the field of a service.
func (c *Client) Field(ctx context.Context, request FieldRequest) (Field, error) {
	return sdk.Call[Field](ctx, c.node, Name, CommandField, request)
}

// Stats returns the node's counters.
func (c *Client) Stats(ctx context.Context) (Stats, error) {
	return sdk.Call[Stats](ctx, c.node, Name, CommandStats, sdk.None{})
}

// Query sends a query and, unless that is unconfirmed, waits for the reply.
func (c *Client) Query(ctx context.Context, query Query) (Reply, error) {
	return sdk.Call[Reply](ctx, c.node, Name, CommandQuery, query)
}

// Session is a series of complete queries, which all go to the instance that
// answered the first. It is for one goroutine.
type Session struct {
	client *Client
	query  Query
}

// Session starts a series of queries like the given one.
func (c *Client) Session(like Query) *Session {
	like.Kind = Complete
	return &Session{c, like}
}

// Query sends data to the session's instance. It fails once that is gone.
func (s *Session) Query(ctx context.Context, data []byte) (Reply, error) {
	s.query.Data = data
	reply, err := s.client.Query(ctx, s.query)
	if err == nil {
		s.query.Instance = reply.Instance
	}
	return reply, err
}

// Handler answers a query. The text of its error goes to the client.
type Handler func(context.Context, Request) ([]byte, error)

// Serve provides an instance until ctx is done or the daemon goes away, and calls
// handle for each query, on a goroutine of its own. The instance outlasts a restart
// of the plugin. It is withdrawn within three seconds if the program dies, or
// stays too busy to take queries.
func (c *Client) Serve(ctx context.Context, offer Offer, handle Handler) error {
	accept := Accept{Offer: offer, Instance: RandomID()}
	var handlers errgroup.Group
	handlers.SetLimit(maxHandlers)
	for {
		requests, err := sdk.Call[[]Request](ctx, c.node, Name, CommandAccept, accept)
		for _, request := range requests {
			handlers.Go(func() error {
				c.answer(ctx, request, handle)
				return nil
			})
		}
		if err == nil || c.outlastsPlugin(ctx, err) {
			continue
		}
		leaving, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaseTime)
		_, _ = sdk.Call[sdk.None](leaving, c.node, Name, CommandWithdraw, withdrawal{offer.Service, accept.Instance}) // or else it lapses
		cancel()
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		return errors.Join(err, handlers.Wait())
	}
}

// outlastsPlugin pauses and reports true if err means that the plugin is down, and the daemon is not.
func (c *Client) outlastsPlugin(ctx context.Context, err error) bool {
	if status.Code(err) != codes.Unavailable {
		return false
	}
	time.Sleep(restartPause)
	_, err = c.node.ListPlugins(ctx, &topoapi.ListPluginsRequest{})
	return err == nil
}

func (c *Client) answer(ctx context.Context, request Request, handle Handler) {
	data, err := handle(ctx, request)
	if request.Kind == Unconfirmed {
		return
	}
	if err == nil && len(data) > MaxData {
		err = fmt.Errorf("the reply has %d bytes, and at most %d fit", len(data), MaxData)
	}
	if err != nil {
		data = fmt.Appendf(nil, "%.1000v", err)
	}
	_, _ = sdk.Call[sdk.None](ctx, c.node, Name, CommandAnswer, Answer{request.Ticket, data, err != nil}) // the client times out
}

// RandomID returns a fresh identity.
func RandomID() (id frame.ID) {
	_, _ = rand.Read(id[:]) // it never fails
	return id
}
