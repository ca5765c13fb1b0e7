package main

import (
	"context"
	binaryenc "encoding/binary"
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	crowdColumns, crowdRows = 50, 30
	// Each tick brings a HELLO and the TCs of a fiftieth of the nodes, so that all
	// have sent one in 5 s, as olsrd would. The first of them has a changed link.
	crowdTick = 100 * time.Millisecond
)

// crowd plays a grid of nodes to a daemon, which is linked to one corner.
type crowd struct {
	conn            *net.UDPConn
	corner, daemon  netip.Addr
	neighbors       [][]int
	quality         []uint8
	packets, rounds uint16
	messages        []uint16
}

func crowdAddress(i int) netip.Addr {
	return netip.AddrFrom4([4]byte{11, 0, byte(i / 250), byte(1 + i%250)})
}

func newCrowd(corner *lab.Node, daemon netip.Addr, rows int) (*crowd, error) {
	c := &crowd{corner: corner.Addr, daemon: daemon, neighbors: netjson.Grid(crowdColumns, rows).Neighbors()}
	c.quality, c.messages = make([]uint8, len(c.neighbors)), make([]uint16, len(c.neighbors))
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		controlErr := raw.Control(func(fd uintptr) {
			err = errors.Join(unix.BindToDevice(int(fd), corner.Mesh().Name), unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1))
		})
		return errors.Join(controlErr, err)
	}}
	return c, corner.Do(func() error {
		conn, err := config.ListenPacket(context.Background(), "udp4", netip.AddrPortFrom(netip.IPv4Unspecified(), wire.Port).String())
		c.conn, _ = conn.(*net.UDPConn)
		return err
	})
}

// networks brings the routes of 1,500 nodes to 5,000.
func (c *crowd) networks() int { return len(c.neighbors) * 7 / 3 }

func (c *crowd) routes() int { return len(c.neighbors) + c.networks() }

func (c *crowd) address(i int) netip.Addr {
	if i == 0 {
		return c.corner
	}
	return crowdAddress(i)
}

// play sends until ctx ends.
func (c *crowd) play(ctx context.Context) error {
	defer func() { _ = c.conn.Close() }()
	perfect := wire.LayoutFF.Pack(255, 255)
	hello := wire.Hello{Interval: wire.IntervalOf(2 * time.Second), Willingness: 3, Links: []wire.HelloLink{
		{Addr: c.daemon, Quality: perfect, Link: wire.LinkSymmetric, Neighbor: wire.NeighborSymmetric},
	}}
	tcsPerTick := len(c.neighbors) / crowdColumns
	for next := 0; lab.Sleep(ctx, crowdTick) == nil; next = (next + tcsPerTick) % len(c.neighbors) {
		if next == 0 {
			c.rounds++
		}
		c.quality[next] = uint8(rand.IntN(100))
		err := c.send(c.message(0, wire.TypeLQHello, hello.Append(nil, wire.IPv4, wire.TypeLQHello)))
		for i := next; i < next+tcsPerTick && err == nil; i++ {
			err = c.send(append(c.tc(i), c.hna(i)...))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *crowd) tc(i int) []byte {
	quality := wire.LayoutFF.Pack(255-c.quality[i], 255)
	body := wire.TC{ANSN: c.rounds, Whole: true}
	for _, neighbor := range c.neighbors[i] {
		body.Edges = append(body.Edges, wire.Edge{Addr: c.address(neighbor), Quality: quality})
	}
	if i == 0 {
		body.Edges = append(body.Edges, wire.Edge{Addr: c.daemon, Quality: quality})
	}
	return c.message(i, wire.TypeLQTC, body.Append(nil, wire.TypeLQTC))
}

func (c *crowd) hna(i int) []byte {
	var networks []netip.Prefix
	for n := i; n < c.networks(); n += len(c.neighbors) {
		networks = append(networks, netip.PrefixFrom(netip.AddrFrom4([4]byte{12, byte(n >> 8), byte(n), 0}), 24))
	}
	return c.message(i, wire.TypeHNA, wire.AppendHNA(nil, networks))
}

func (c *crowd) message(from int, kind wire.Type, body []byte) []byte {
	c.messages[from]++
	header := wire.Header{Originator: c.address(from), Sequence: c.messages[from], Type: kind, Validity: wire.IntervalOf(5 * time.Minute), TTL: 1}
	return (&wire.Message{Header: header, Body: body}).Append(nil)
}

func (c *crowd) send(messages []byte) error {
	c.packets++
	_, err := c.conn.WriteToUDPAddrPort(wire.AppendPacket(nil, c.packets, messages), netip.AddrPortFrom(c.daemon, wire.Port))
	return err
}

// firstHelloAfter returns the time at which the kernel received it, so that a busy
// benchmark does not add to a delay.
func (c *crowd) firstHelloAfter(due time.Time) (time.Time, error) {
	packet, control := make([]byte, 1500), make([]byte, 64)
	for {
		n, controlSize, _, _, err := c.conn.ReadMsgUDPAddrPort(packet, control)
		if err != nil {
			return time.Time{}, err
		}
		var stamp unix.Timespec
		if _, err := binaryenc.Decode(control[min(unix.CmsgLen(0), controlSize):controlSize], binaryenc.NativeEndian, &stamp); err != nil {
			return time.Time{}, err
		}
		if arrived := time.Unix(stamp.Unix()); !arrived.Before(due) && holdsHello(packet[:n]) {
			return arrived, nil
		}
	}
}

func holdsHello(packet []byte) bool {
	_, rest, err := wire.DecodePacket(packet)
	for err == nil && len(rest) > 0 {
		var message wire.Message
		if message, rest, err = wire.NextMessage(wire.IPv4, rest); message.Type == wire.TypeLQHello {
			return true
		}
	}
	return false
}
