package lab

import (
	"fmt"
	"net"
	"net/netip"
	"sync"
)

const (
	maxPacket = 1 << 16
	// hubQueue is how many packets wait for a slow daemon before it misses some.
	hubQueue = 1024
)

// hub is the stand-in medium. A daemon connects and sends its address as text.
// From then on each message it sends is a packet, which its neighbours receive
// behind the 16 bytes of its address.
type hub struct {
	path     string
	listener net.Listener
	serving  sync.WaitGroup

	mu        sync.Mutex
	neighbors map[netip.Addr]map[netip.Addr]bool
	queues    map[netip.Addr]chan []byte
}

func newHub(path string) (*hub, error) {
	listener, err := net.Listen("unixpacket", path)
	if err != nil {
		return nil, fmt.Errorf("open the stand-in medium: %w", err)
	}
	h := &hub{
		path: path, listener: listener,
		neighbors: map[netip.Addr]map[netip.Addr]bool{}, queues: map[netip.Addr]chan []byte{},
	}
	h.serving.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			h.serving.Go(func() { h.serve(conn) })
		}
	})
	return h, nil
}

// close waits for the daemons to hang up.
func (h *hub) close() {
	closeAll(h.listener)
	h.serving.Wait()
}

func (h *hub) setLink(a, b netip.Addr, up bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, end := range [][2]netip.Addr{{a, b}, {b, a}} {
		if h.neighbors[end[0]] == nil {
			h.neighbors[end[0]] = map[netip.Addr]bool{}
		}
		h.neighbors[end[0]][end[1]] = up
	}
}

func (h *hub) serve(conn net.Conn) {
	defer closeAll(conn)
	buf := make([]byte, maxPacket)
	n, err := conn.Read(buf)
	if err != nil {
		return
	}
	addr, err := netip.ParseAddr(string(buf[:n]))
	if err != nil {
		return
	}
	defer h.attach(addr, conn)()
	sender := addr.As16()
	for {
		n, err := conn.Read(buf)
		if err != nil {
			return
		}
		h.broadcast(addr, append(sender[:], buf[:n]...))
	}
}

// attach starts to deliver the packets for addr to conn.
func (h *hub) attach(addr netip.Addr, conn net.Conn) (detach func()) {
	queue := make(chan []byte, hubQueue)
	h.serving.Go(func() {
		for message := range queue {
			_, _ = conn.Write(message) // the reader notices a hang-up
		}
	})
	h.mu.Lock()
	defer h.mu.Unlock()
	h.queues[addr] = queue
	return func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		if h.queues[addr] == queue { // else the daemon's next life has taken over
			delete(h.queues, addr)
		}
		close(queue)
	}
}

func (h *hub) broadcast(from netip.Addr, message []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for neighbor, up := range h.neighbors[from] {
		if up {
			select {
			case h.queues[neighbor] <- message:
			default: // absent or too slow, and a radio does not wait
			}
		}
	}
}
