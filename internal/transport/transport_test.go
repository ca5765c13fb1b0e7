package transport

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"path/filepath"
	"testing"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func TestMain(m *testing.M) { labtest.MainWithoutBinary(m) }

// receiving runs a Receive, which must end without an error when it is closed.
func receiving(t *testing.T, receive func(*Inbox) error, stop func() error) *Inbox {
	in, done := NewInbox(), make(chan error)
	go func() { done <- receive(in) }()
	t.Cleanup(func() { labtest.Check(t, errors.Join(stop(), <-done)) })
	return in
}

// expect fails unless the next packet is the given one, and the only one.
func expect(t *testing.T, in *Inbox, from netip.Addr, want []byte) {
	t.Helper()
	select {
	case <-in.Ready():
	case <-labtest.Context(t).Done():
		t.Fatal("no packet arrived")
	}
	in.Drain(func(sender Sender, packet []byte) {
		if sender != (Sender{lab.MeshInterface, from}) || !bytes.Equal(packet, want) {
			t.Errorf("got %d bytes from %v, want %d from %v", len(packet), sender, len(want), from)
		}
	})
}

func inBothFamilies(t *testing.T, test func(t *testing.T, a, b *lab.Node)) {
	for name, address := range map[string]func(int) netip.Addr{"IPv4": netjson.Address, "IPv6": netjson.Address6} {
		t.Run(name, func(t *testing.T) {
			g := netjson.Line(2)
			g.Nodes[0].Addr, g.Nodes[1].Addr = address(0), address(1)
			l := labtest.New(t, g)
			test(t, l.Nodes[0], l.Nodes[1])
		})
	}
}

func attach(t *testing.T, n *lab.Node) (u *UDP, in *Inbox) {
	labtest.Check(t, n.Do(func() error {
		iface, err := net.InterfaceByName(lab.MeshInterface)
		if err != nil {
			return err
		}
		if u, err = ListenUDP(wire.FamilyOf(n.Addr)); err != nil {
			return err
		}
		e := Endpoint{Name: iface.Name, Index: iface.Index, Source: n.Addr}
		return errors.Join(u.Attach(e), u.Attach(e))
	}))
	labtest.Check(t, n.SetSysctl("net.ipv4.conf.all.rp_filter", "0"))
	labtest.Check(t, n.SetSysctl("net.ipv4.conf.mesh0.rp_filter", "0"))
	return u, receiving(t, u.Receive, u.Close)
}

func TestPacketsReachTheNeighborAndNotTheSender(t *testing.T) {
	inBothFamilies(t, func(t *testing.T, a, b *lab.Node) {
		fromA, atA := attach(t, a)
		fromB, atB := attach(t, b)
		overMTU := bytes.Repeat([]byte("fragment"), 500)
		labtest.Check(t, fromA.Send(lab.MeshInterface, overMTU))
		expect(t, atB, a.Addr, overMTU)
		labtest.Check(t, fromB.Send(lab.MeshInterface, []byte("reply")))
		expect(t, atA, b.Addr, []byte("reply"))

		if n := testing.AllocsPerRun(10, func() { labtest.Check(t, fromA.Send(lab.MeshInterface, overMTU)) }); n > 0 {
			t.Errorf("a send allocates %v times", n)
		}
		if fromA.Detach(lab.MeshInterface); fromA.Send(lab.MeshInterface, overMTU) == nil {
			t.Error("sent on a detached interface")
		}
	})
}

func TestPacketsAreNetworkControl(t *testing.T) {
	inBothFamilies(t, func(t *testing.T, a, _ *lab.Node) {
		u, _ := attach(t, a)
		class, err := ipv4.NewConn(u.conn).TOS()
		if a.Addr.Is6() {
			class, err = ipv6.NewConn(u.conn).TrafficClass()
		}
		if class != 192 {
			t.Errorf("the traffic class is %d (%v)", class, err)
		}
	})
}

func TestTheMediumCarriesPacketsAndNeverBlocks(t *testing.T) {
	path := filepath.Join(t.TempDir(), "m")
	hub, err := net.Listen("unixpacket", path)
	labtest.Check(t, err)
	self, other := netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.0.2")
	m, err := DialMedium(path, lab.MeshInterface, self)
	labtest.Check(t, err)
	conn, err := hub.Accept()
	labtest.Check(t, err)
	t.Cleanup(func() { labtest.Check(t, errors.Join(conn.Close(), hub.Close())) })
	in := receiving(t, m.Receive, m.Close)

	labtest.Check(t, m.Send(lab.MeshInterface, []byte("out")))
	for _, want := range []string{"10.0.0.1", "out"} {
		buffer := make([]byte, 64)
		if n, err := conn.Read(buffer); string(buffer[:n]) != want {
			t.Fatalf("the hub read %q (%v), want %q", buffer[:n], err, want)
		}
	}
	sender := other.As16()
	for _, message := range [][]byte{[]byte("short"), append(sender[:], "in"...)} {
		_, err = conn.Write(message)
		labtest.Check(t, err)
	}
	expect(t, in, other, []byte("in"))

	for i := 0; err == nil && i < 100_000; i++ {
		err = m.Send(lab.MeshInterface, make([]byte, 1400))
	}
	if !errors.Is(err, unix.EAGAIN) {
		t.Errorf("sending to a hub that does not read gave %v", err)
	}
}
