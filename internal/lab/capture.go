package lab

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/pcap"
)

const olsrPort = 698

// Packet is an OLSR packet that crossed an interface.
type Packet struct {
	Time time.Time
	From netip.Addr
	Data []byte
}

// Capture records the OLSR packets that an interface sends and hears.
type Capture struct {
	conn    *packet.Conn
	reading sync.WaitGroup

	mu      sync.Mutex
	packets []Packet
}

// Capture starts to record, until Close.
func (i *Interface) Capture() (*Capture, error) {
	c := &Capture{}
	err := i.node.Do(func() (err error) {
		c.conn, err = packet.Listen(&net.Interface{Index: int(i.index), Name: i.Name}, packet.Raw, unix.ETH_P_ALL, nil)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("capture on %s of %v: %w", i.Name, i.node, err)
	}
	c.reading.Go(c.read)
	return c, nil
}

func (c *Capture) read() {
	buf := make([]byte, maxPacket)
	for {
		n, _, err := c.conn.ReadFrom(buf)
		if err != nil {
			return
		}
		if udp, ok := (pcap.Frame{Link: pcap.LinkEthernet, Data: buf[:n]}).UDP(); ok && udp.To.Port() == olsrPort {
			c.mu.Lock()
			c.packets = append(c.packets, Packet{Time: time.Now(), From: udp.From.Addr(), Data: bytes.Clone(udp.Payload)})
			c.mu.Unlock()
		}
	}
}

// Packets returns what has been recorded so far.
func (c *Capture) Packets() []Packet {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.packets)
}

// Save writes what has been recorded so far to a pcap file.
func (c *Capture) Save(path string) error {
	var file bytes.Buffer
	w, err := pcap.NewWriter(&file)
	if err != nil {
		return err
	}
	for _, p := range c.Packets() {
		if err := w.WritePacket(p.Time, p.From, p.Data); err != nil {
			return err
		}
	}
	return os.WriteFile(path, file.Bytes(), 0o644)
}

// Close stops recording.
func (c *Capture) Close() {
	closeAll(c.conn)
	c.reading.Wait()
}
