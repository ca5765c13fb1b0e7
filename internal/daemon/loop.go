package daemon

import (
	"math"
	"sync"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/firewall"
	"github.com/olsrd-go/olsrd-go/internal/kernel"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/transport"
)

const (
	// A timer later than stallLimit means that the process was held up, and that
	// the socket may hold packets which its reader needs catchUp to fetch.
	stallLimit = 50 * time.Millisecond
	catchUp    = time.Millisecond
	// complaintInterval is the least time between two logs of a lasting problem.
	complaintInterval = time.Minute
)

var errStopped = status.Error(codes.Unavailable, "the daemon is shutting down")

// network is where packets are sent and received.
type network interface {
	Send(iface string, packet []byte) error
	Receive(*transport.Inbox) error
	Close() error
}

type call struct {
	run  func(*node.Node)
	done chan *save // nil if the call changed no lasting state
}

// loop owns the node. Other goroutines reach it through Do.
type loop struct {
	node    *node.Node
	network network
	inbox   *transport.Inbox
	routes  *kernel.Table // nil on a stand-in medium
	// firewall is nil unless the node is isolated, and has a kernel.
	firewall *firewall.Firewall
	saver    *saver
	log      *zap.Logger

	calls   chan call
	closing chan struct{}
	running sync.WaitGroup

	epoch      time.Time // read by the monotonic clock
	now        time.Duration
	settled    bool
	left       bool // the goodbye has been sent
	complained map[string]time.Duration
}

func (l *loop) start() {
	l.calls, l.closing = make(chan call), make(chan struct{})
	l.complained = make(map[string]time.Duration)
	l.epoch = time.Now()
	l.running.Go(l.run)
}

// Do runs f on the loop, with the node's clock set to l.now. It returns once any
// state that f changed is on disk.
func (l *loop) Do(f func(*node.Node)) error {
	s, err := l.enter(f)
	if s == nil {
		return err
	}
	if <-s.done; s.err != nil {
		return status.Errorf(codes.Internal, "the change is in effect, but would not survive a restart: %v", s.err)
	}
	return nil
}

// tell is Do for the daemon's own parts, which need not wait for the disk, and
// have nothing to say to a loop that has stopped.
func (l *loop) tell(f func(*node.Node)) { _, _ = l.enter(f) }

func (l *loop) enter(f func(*node.Node)) (*save, error) {
	c := call{f, make(chan *save, 1)}
	select {
	case l.calls <- c:
		return <-c.done, nil
	case <-l.closing:
		return nil, errStopped
	}
}

// leave says goodbye to the mesh. Calls are still answered, but nothing is sent.
func (l *loop) leave() {
	l.tell(func(n *node.Node) {
		n.Shutdown(l.now)
		l.flush()
		l.left = true
	})
}

// Close stops the loop.
func (l *loop) Close() error {
	close(l.closing)
	l.running.Wait()
	return nil
}

func (l *loop) run() {
	timer := time.NewTimer(math.MaxInt64)
	defer timer.Stop()
	for {
		deadline := l.node.Deadline()
		if l.left {
			deadline = math.MaxInt64
		}
		timer.Reset(deadline - time.Since(l.epoch))
		var c call
		select {
		case <-l.closing:
			return
		case <-l.inbox.Ready():
		case <-timer.C:
		case c = <-l.calls:
		}
		if !l.left {
			l.step(deadline)
		}
		if c.run != nil {
			c.run(l.node)
			c.done <- l.flush()
		}
	}
}

// step brings the node up to the present. Packets go before timers, or a busy
// machine would take its own delay for its neighbours' silence.
func (l *loop) step(deadline time.Duration) {
	if time.Since(l.epoch)-stallLimit > deadline {
		time.Sleep(catchUp)
	}
	l.now = time.Since(l.epoch)
	if dropped := l.inbox.Drain(l.receive); dropped > 0 {
		l.complain("packets arrive faster than they are handled; dropping those of the busiest senders", zap.Int("dropped", dropped))
	}
	l.node.Advance(l.now)
	l.flush()
}

func (l *loop) receive(from transport.Sender, packet []byte) {
	l.node.Receive(l.now, from.Interface, from.Addr, packet)
}

// flush carries out what the node has asked for, without waiting for any of it.
func (l *loop) flush() *save {
	out := l.node.Drain()
	if out.Filter != nil && l.firewall != nil {
		l.firewall.Set(out.Filter)
	}
	if !l.left {
		l.send(out)
		l.route(out)
	}
	if out.SaveState {
		return l.saver.save(l.node.State())
	}
	return nil
}

func (l *loop) send(out node.Output) {
	for _, p := range out.Packets {
		if err := l.network.Send(p.Interface, p.Data); err != nil {
			l.complain("cannot send", zap.String("interface", p.Interface), zap.Error(err))
		}
	}
}

func (l *loop) route(out node.Output) {
	if l.routes == nil {
		return
	}
	for _, r := range out.Routes {
		l.routes.Set(kernel.Route{Destination: r.Destination, NextHop: r.NextHop, Interface: r.Interface, Hops: r.Hops})
	}
	if !l.settled && l.node.Settled() {
		l.settled = true
		l.routes.Settle()
	}
}

func (l *loop) complain(problem string, fields ...zap.Field) {
	if last, ok := l.complained[problem]; !ok || l.now-last >= complaintInterval {
		l.complained[problem] = l.now
		l.log.Warn(problem, fields...)
	}
}
