package sim

import (
	"context"
	"path"
	"reflect"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/permit"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// commandLimit is how long CallPlugin lets the world run for an answer.
const commandLimit = 5 * time.Minute

// Client is a connection to one life of a node's daemon. Calls take no time, and
// their responses must not be modified. [Client.Subscribe] stands in for Watch.
// CallPlugin runs the world until the plugin answers, so callbacks use
// [Process.Command] instead.
type Client struct {
	topoapi.NodeServiceClient
	conn *conn
}

// Dial connects to the node's daemon. While that is down, and after it has
// ended, every call fails as unavailable.
func (n *Node) Dial(name string) *Client {
	c := &conn{node: n, core: n.core}
	if n.Running() {
		c.session = n.core.Open(name)
	}
	return &Client{NodeServiceClient: topoapi.NewNodeServiceClient(c), conn: c}
}

// Subscribe calls handle with a snapshot and then with each event, until the
// connection ends. The calls come while the world runs, never within another call.
func (c *Client) Subscribe(req *topoapi.WatchRequest, handle func(*topoapi.Event)) error {
	if err := c.conn.check(topoapi.NodeService_Watch_FullMethodName, req); err != nil {
		return err
	}
	n, sub := c.conn.node, &subscription{c.conn, handle}
	enqueue := func(event *topoapi.Event) { n.world.inbox = append(n.world.inbox, notice{sub, event}) }
	n.core.Advance(n.uptime())
	defer n.flush()
	watch, err := c.conn.session.Subscribe(req, enqueue)
	if err != nil {
		return err
	}
	for _, event := range watch.Snapshot(false) {
		enqueue(event)
	}
	return nil
}

// Close ends the connection, and its registrations and subscriptions with it.
func (c *Client) Close() {
	if !c.conn.open() {
		return
	}
	n, session := c.conn.node, c.conn.session
	c.conn.session = nil
	n.core.Advance(n.uptime())
	session.Close()
	n.flush()
}

type subscription struct {
	conn   *conn
	handle func(*topoapi.Event)
}

// notice is an event that waits for the call that raised it to end.
type notice struct {
	to    *subscription
	event *topoapi.Event
}

func (w *World) dispatch() {
	for handled := 0; handled < len(w.inbox); { // handlers add to the inbox
		n := w.inbox[handled]
		if handled++; n.to.conn.open() {
			n.to.handle(n.event)
		}
	}
	clear(w.inbox)
	w.inbox = w.inbox[:0]
}

// conn hands the generated client's calls straight to a session.
type conn struct {
	node    *Node
	core    *node.Node
	session *node.Session
	needs   *topoapi.Needs // nil unless it is an installed plugin's
}

func (c *conn) open() bool { return c.session != nil && c.core == c.node.core }

func (c *conn) check(method string, request any) error {
	switch {
	case !c.open():
		return status.Error(codes.Unavailable, "the connection to the daemon has ended")
	case c.needs != nil:
		return permit.Check(c.needs, method, request)
	}
	return nil
}

func (c *conn) Invoke(ctx context.Context, method string, request, reply any, _ ...grpc.CallOption) error {
	if err := c.check(method, request); err != nil {
		return err
	}
	switch req := request.(type) {
	case *topoapi.CallPluginRequest:
		return c.callPlugin(req, reply.(*topoapi.CallPluginResponse))
	case *topoapi.SetRoutesRequest:
		// By far the most data, and the daemon keeps none of it.
	default:
		// As over a socket, the caller may reuse its buffers.
		request = proto.Clone(request.(proto.Message))
	}
	methods, name := topoapi.NodeService_ServiceDesc.Methods, path.Base(method)
	i := slices.IndexFunc(methods, func(m grpc.MethodDesc) bool { return m.MethodName == name })

	c.core.Advance(c.node.uptime())
	// An interceptor may choose the request, which spares decoding into a new one.
	response, err := methods[i].Handler(c.session, ctx, func(any) error { return nil },
		func(ctx context.Context, _ any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
			return handle(ctx, request)
		})
	c.node.flush()
	if err != nil {
		return status.Convert(err).Err()
	}
	if from := reflect.ValueOf(response); !from.IsNil() {
		reflect.ValueOf(reply).Elem().Set(from.Elem())
	}
	return nil
}

func (c *conn) NewStream(context.Context, *grpc.StreamDesc, string, ...grpc.CallOption) (grpc.ClientStream, error) {
	return nil, status.Error(codes.Unimplemented, "nothing can block in virtual time: use Subscribe, or the request that Start returns")
}

func (c *conn) callPlugin(req *topoapi.CallPluginRequest, response *topoapi.CallPluginResponse) (err error) {
	p, w := c.node.Plugin(req.GetPlugin()), c.node.world
	if p == nil {
		return status.Errorf(codes.NotFound, "node %v has no plugin %q", c.node, req.GetPlugin())
	}
	if w.running {
		return status.Error(codes.FailedPrecondition, "CallPlugin would block the simulation: use Process.Command")
	}
	answered := false
	p.Command(req.GetCommand(), req.GetArguments(), func(result []byte, failure error) {
		response.Result, err, answered = result, failure, true
	})
	if !w.RunUntil(commandLimit, func() bool { return answered }) {
		return status.Errorf(codes.DeadlineExceeded, "plugin %s did not answer within %v", req.GetPlugin(), commandLimit)
	}
	return status.Convert(err).Err()
}
