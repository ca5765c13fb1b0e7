package transport

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// writer sends datagrams, and fails where package net would wait for room in the
// socket's buffer. The arguments pass through its fields so that a send
// allocates no closure.
type writer struct {
	raw  syscall.RawConn
	call func(fd uintptr)

	packet, control []byte
	to              unix.Sockaddr
	err             error
}

func newWriter(conn syscall.Conn) (*writer, error) {
	raw, err := conn.SyscallConn()
	w := &writer{raw: raw}
	w.call = func(fd uintptr) {
		w.err = unix.Sendmsg(int(fd), w.packet, w.control, w.to, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL)
	}
	return w, err
}

func (w *writer) write(packet, control []byte, to unix.Sockaddr) error {
	w.packet, w.control, w.to = packet, control, to
	if err := w.raw.Control(w.call); err != nil {
		return err
	}
	return os.NewSyscallError("sendmsg", w.err)
}
