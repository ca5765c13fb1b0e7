package kernel

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/jsimonetti/rtnetlink/v2"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	// batchSize keeps a batch's acknowledgements well within the socket's buffer.
	batchSize  = 64
	ackTimeout = 5 * time.Second
	// defaultMetric6 is what the kernel makes of an IPv6 metric of zero.
	defaultMetric6 = 1024
)

// entry is a route as the kernel holds it.
type entry struct {
	destination netip.Prefix
	gateway     netip.Addr // zero for an IPv6 neighbour
	index       uint32
	metric      uint32
	table       uint32
	source      netip.Addr
}

// verb is what a request does to an entry. None uses NLM_F_REPLACE, which
// overwrites the first route of that destination and metric, whoever owns it.
type verb struct {
	kind  netlink.HeaderType
	flags netlink.HeaderFlags
}

var (
	create = verb{unix.RTM_NEWROUTE, netlink.Create | netlink.Excl}
	follow = verb{unix.RTM_NEWROUTE, netlink.Create | netlink.Append}
	remove = verb{kind: unix.RTM_DELROUTE}
)

type request struct {
	verb  verb
	entry entry
	err   error
}

// fib is the daemon's share of the kernel's routing tables.
type fib struct {
	TableConfig
	family addressFamily
	conn   *netlink.Conn
}

func openFIB(cfg TableConfig) (*fib, error) {
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return nil, fmt.Errorf("open the routing table: %w", err)
	}
	_ = conn.SetOption(netlink.ExtendedAcknowledge, true) // for better errors, where the kernel has them
	f := &fib{TableConfig: cfg, family: familyOf(cfg.Family), conn: conn}
	if f.Metric == 0 && f.family.number == unix.AF_INET6 {
		f.Metric = defaultMetric6
	}
	// Removing a route that cannot exist shows whether the table may be written.
	nowhere := netip.PrefixFrom(f.family.unspecified, f.family.unspecified.BitLen())
	probe := []request{{verb: remove, entry: entry{destination: nowhere, metric: f.Metric, table: f.Table}}}
	if f.execute(probe); errors.Is(probe[0].err, unix.EPERM) {
		return nil, errors.Join(fmt.Errorf("write kernel routes: %w", unix.EPERM), conn.Close())
	}
	return f, nil
}

// execute carries out requests in order, and sets the outcome of each.
func (f *fib) execute(requests []request) {
	for batch := range slices.Chunk(requests, batchSize) {
		sent, err := f.send(batch)
		for i := range batch {
			if batch[i].err = err; err == nil {
				batch[i].err = f.outcome(sent[i].Header.Sequence)
			}
		}
	}
}

// outcome reads the answer to one request. It passes over those to earlier ones,
// which a timeout or an overflow leaves in the socket.
func (f *fib) outcome(sequence uint32) error {
	for {
		answers, err := f.conn.Receive()
		if refusal, ok := errors.AsType[*netlink.OpError](err); ok && refusal.Sequence != 0 && refusal.Sequence != sequence {
			continue
		}
		if err != nil || len(answers) > 0 && answers[0].Header.Sequence == sequence {
			return err
		}
	}
}

func (f *fib) send(batch []request) ([]netlink.Message, error) {
	messages := make([]netlink.Message, len(batch))
	for i, r := range batch {
		data, err := f.message(r.entry).MarshalBinary()
		if err != nil {
			return nil, err
		}
		flags := netlink.Request | netlink.Acknowledge | r.verb.flags
		messages[i] = netlink.Message{Header: netlink.Header{Type: r.verb.kind, Flags: flags}, Data: data}
	}
	sent, err := f.conn.SendMessages(messages)
	if err != nil {
		return nil, err
	}
	return sent, f.conn.SetReadDeadline(time.Now().Add(ackTimeout))
}

// message names the protocol even in a removal, which the kernel then applies
// to no one else's route.
func (f *fib) message(e entry) *rtnetlink.RouteMessage {
	m := &rtnetlink.RouteMessage{
		Family:    f.family.number,
		DstLength: uint8(e.destination.Bits()),
		Protocol:  f.Protocol,
		Scope:     unix.RT_SCOPE_UNIVERSE,
		Type:      unix.RTN_UNICAST,
		Attributes: rtnetlink.RouteAttributes{
			Dst:      e.destination.Addr().AsSlice(),
			Gateway:  e.gateway.AsSlice(),
			OutIface: e.index,
			Priority: e.metric,
			Table:    e.table,
			Src:      e.source.AsSlice(),
		},
	}
	if e.gateway.IsValid() {
		m.Flags = unix.RTNH_F_ONLINK
	}
	return m
}

// list returns the daemon's routes, whichever of its lives wrote them.
func (f *fib) list() (map[netip.Prefix][]entry, error) {
	conn, err := rtnetlink.Dial(nil)
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close() }()
	// With this option the kernel leaves out others' routes, which may be many.
	_ = conn.SetOption(netlink.GetStrictCheck, true)
	entries := make(map[netip.Prefix][]entry)
	for _, table := range f.tables() {
		messages, err := conn.Route.ListMatch(&rtnetlink.RouteMessage{
			Family:     f.family.number,
			Protocol:   f.Protocol,
			Attributes: rtnetlink.RouteAttributes{Table: table},
		})
		if err != nil && !errors.Is(err, unix.ENOENT) { // a table exists from its first route on
			return nil, fmt.Errorf("list kernel routes: %w", err)
		}
		for i := range messages {
			if m := &messages[i]; f.owns(m) && m.Attributes.Table == table {
				destination := f.destination(m)
				entries[destination] = f.appendEntries(entries[destination], m)
			}
		}
	}
	return entries, nil
}

func (f *fib) inTable(m *rtnetlink.RouteMessage) bool {
	return m.Family == f.family.number && slices.Contains(f.tables(), m.Attributes.Table) && m.Flags&unix.RTM_F_CLONED == 0
}

func (f *fib) owns(m *rtnetlink.RouteMessage) bool {
	return f.inTable(m) && m.Protocol == f.Protocol && m.Type == unix.RTN_UNICAST
}

func (f *fib) destination(m *rtnetlink.RouteMessage) netip.Prefix {
	if m.Attributes.Dst == nil {
		return netip.PrefixFrom(f.family.unspecified, 0)
	}
	return netip.PrefixFrom(f.family.addr(m.Attributes.Dst), int(m.DstLength))
}

// appendEntries splits m by next hop, because IPv6 lists the routes of one
// destination and metric as one.
func (f *fib) appendEntries(entries []entry, m *rtnetlink.RouteMessage) []entry {
	a := &m.Attributes
	e := entry{f.destination(m), f.family.addr(a.Gateway), a.OutIface, a.Priority, a.Table, f.family.addr(a.Src)}
	if len(a.Multipath) == 0 {
		return append(entries, e)
	}
	for _, hop := range a.Multipath {
		e.gateway, e.index = f.family.addr(hop.Gateway), hop.Hop.IfIndex
		entries = append(entries, e)
	}
	return entries
}

// concerns reports whether a notification may mean that a route of the daemon's
// has gone, or that one can now be written. Those about links and addresses do:
// IPv4 drops an interface's routes without a word.
func (f *fib) concerns(n netlink.Message) bool {
	if n.Header.Type != unix.RTM_NEWROUTE && n.Header.Type != unix.RTM_DELROUTE {
		return true
	}
	var m rtnetlink.RouteMessage
	if err := m.UnmarshalBinary(n.Data); err != nil {
		return true
	}
	return f.inTable(&m) && (m.Protocol == f.Protocol || f.HopMetric || m.Attributes.Priority == f.Metric)
}
