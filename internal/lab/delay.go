package lab

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"
)

// delayQueue is how many frames a slow link holds in each direction.
const delayQueue = 4096

// Delay holds each frame on the link back, until undo is called. It takes the
// place of any loss. Not every kernel has netem, so this process carries the
// frames while the fabric drops them.
func (l *Link) Delay(delay time.Duration) (undo func() error, err error) {
	if l.lab.StandIn() {
		return nil, ErrStandIn
	}
	var lines []*delayLine
	undo = sync.OnceValue(func() error {
		err := l.SetLoss(0)
		for _, line := range lines {
			line.close()
		}
		return err
	})
	for i, end := range l.ends {
		line, err := l.lab.fabric.newDelayLine(l.ports[i], end.port, delay)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("delay a link: %w", err), undo())
		}
		lines = append(lines, line)
	}
	if err := l.SetLoss(1); err != nil {
		return nil, errors.Join(err, undo())
	}
	return undo, nil
}

type delayLine struct {
	in, out *packet.Conn
	running sync.WaitGroup
}

type lateFrame struct {
	due  time.Time
	data []byte
}

func (f *fabric) newDelayLine(from, to uint32, delay time.Duration) (*delayLine, error) {
	in, err := f.openPort(from, unix.ETH_P_ALL)
	if err != nil {
		return nil, err
	}
	out, err := f.openPort(to, 0)
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	d, queue := &delayLine{in: in, out: out}, make(chan lateFrame, delayQueue)
	d.running.Go(func() {
		defer close(queue)
		for buf := make([]byte, maxPacket); ; {
			n, _, err := in.ReadFrom(buf)
			if err != nil {
				return
			}
			queue <- lateFrame{time.Now().Add(delay), bytes.Clone(buf[:n])}
		}
	})
	d.running.Go(func() {
		nobody := &packet.Addr{HardwareAddr: make(net.HardwareAddr, 6)} // the frame has its own
		for frame := range queue {
			time.Sleep(time.Until(frame.due))
			_, _ = out.WriteTo(frame.data, nobody) // a link may lose a frame
		}
	})
	return d, nil
}

// close delivers the frames that are under way.
func (d *delayLine) close() {
	// Those that arrived just now may not have been read yet.
	_ = d.in.SetReadDeadline(time.Now().Add(200 * time.Millisecond))
	d.running.Wait()
	closeAll(d.in, d.out)
}

// openPort keeps the virtio header with each frame, since veth leaves checksums unfinished.
func (f *fabric) openPort(port uint32, protocol int) (conn *packet.Conn, err error) {
	err = f.do(func() (err error) {
		conn, err = packet.Listen(&net.Interface{Index: int(port), Name: deviceName(port)}, packet.Raw, protocol, nil)
		return err
	})
	if err != nil {
		return nil, err
	}
	raw, err := conn.SyscallConn()
	if err == nil {
		_ = raw.Control(func(fd uintptr) { // fails only on a closed socket
			err = errors.Join(
				unix.SetsockoptInt(int(fd), unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
				unix.SetsockoptInt(int(fd), unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1),
			)
		})
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}
