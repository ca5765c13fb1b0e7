package lab

import (
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// pingers hands out echo IDs: a raw socket sees the replies to all.
var pingers atomic.Uint32

// Echo is one ping.
type Echo struct {
	Sent time.Time
	// RTT is zero while there is no reply.
	RTT time.Duration
}

// Pinger sends pings at a steady rate, and keeps track of the replies.
type Pinger struct {
	from           *Node
	to             netip.Addr
	conn           net.PacketConn
	id             int
	request, reply icmp.Type
	stop           context.CancelFunc
	running        sync.WaitGroup

	mu     sync.Mutex
	echoes []Echo
}

// StartPinger pings an address from the node, until Close.
func (n *Node) StartPinger(to netip.Addr, interval time.Duration) (*Pinger, error) {
	p := &Pinger{from: n, to: to, id: int(uint16(pingers.Add(1))), request: ipv4.ICMPTypeEcho, reply: ipv4.ICMPTypeEchoReply}
	network := "ip4:1"
	if to.Is6() {
		network, p.request, p.reply = "ip6:58", ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply
	}
	err := n.Do(func() (err error) {
		p.conn, err = net.ListenPacket(network, "")
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("ping from %v: %w", n, err)
	}
	var ctx context.Context
	ctx, p.stop = context.WithCancel(context.Background())
	p.running.Go(p.receive)
	p.running.Go(func() {
		for p.send(); Sleep(ctx, interval) == nil; {
			p.send()
		}
	})
	return p, nil
}

// Ping tries until a ping is answered, and returns its round-trip time.
func (n *Node) Ping(ctx context.Context, to netip.Addr) (time.Duration, error) {
	p, err := n.StartPinger(to, 100*time.Millisecond)
	if err != nil {
		return 0, err
	}
	defer p.Close()
	echo, err := p.AwaitReply(ctx, time.Time{})
	return echo.RTT, err
}

// Close stops the pinger.
func (p *Pinger) Close() {
	p.stop()
	closeAll(p.conn)
	p.running.Wait()
}

func (p *Pinger) send() {
	p.mu.Lock()
	number := len(p.echoes)
	p.echoes = append(p.echoes, Echo{Sent: time.Now()})
	p.mu.Unlock()
	// The payload repeats the number, as the sequence field would wrap.
	body := &icmp.Echo{ID: p.id, Seq: number, Data: binary.BigEndian.AppendUint32(nil, uint32(number))}
	if packet, err := (&icmp.Message{Type: p.request, Body: body}).Marshal(nil); err == nil {
		_, _ = p.conn.WriteTo(packet, &net.IPAddr{IP: p.to.AsSlice()}) // with no route, the ping is lost
	}
}

func (p *Pinger) receive() {
	buf := make([]byte, 1500)
	for {
		n, _, err := p.conn.ReadFrom(buf)
		if err != nil {
			return
		}
		message, err := icmp.ParseMessage(p.reply.Protocol(), buf[:n])
		if err != nil || message.Type != p.reply {
			continue
		}
		if body, ok := message.Body.(*icmp.Echo); ok && body.ID == p.id && len(body.Data) == 4 {
			p.answer(int(binary.BigEndian.Uint32(body.Data)))
		}
	}
}

func (p *Pinger) answer(number int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if number < len(p.echoes) && p.echoes[number].RTT == 0 {
		p.echoes[number].RTT = max(time.Since(p.echoes[number].Sent), 1)
	}
}

// Echoes returns the pings that were sent after the given time.
func (p *Pinger) Echoes(after time.Time) []Echo {
	p.mu.Lock()
	defer p.mu.Unlock()
	first, _ := slices.BinarySearchFunc(p.echoes, after, func(e Echo, t time.Time) int { return e.Sent.Compare(t) })
	return slices.Clone(p.echoes[first:])
}

// AwaitReply returns the first ping that was sent after the given time and answered.
func (p *Pinger) AwaitReply(ctx context.Context, after time.Time) (Echo, error) {
	var answered Echo
	err := Await(ctx, func() error {
		echoes := p.Echoes(after)
		for _, answered = range echoes {
			if answered.RTT > 0 {
				return nil
			}
		}
		return fmt.Errorf("none of %d pings from %v to %v was answered", len(echoes), p.from, p.to)
	})
	return answered, err
}

// Losses counts the pings from the given time until now, and those of them that
// were lost. It waits for the reply to a later ping, so none is still under way.
func (p *Pinger) Losses(ctx context.Context, since time.Time) (sent, lost int, err error) {
	sent = len(p.Echoes(since))
	if _, err := p.AwaitReply(ctx, time.Now()); err != nil {
		return 0, 0, err
	}
	for _, echo := range p.Echoes(since)[:sent] {
		if echo.RTT == 0 {
			lost++
		}
	}
	return sent, lost, nil
}
