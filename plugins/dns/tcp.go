package dns

import (
	"net"
	"time"
)

const writeTimeout = 2 * time.Second

// impatientListener drops the clients that do not read. The DNS library has a
// WriteTimeout but never applies it, so they would keep their places for good.
type impatientListener struct{ net.Listener }

func (l impatientListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return impatientConn{conn}, nil
}

type impatientConn struct{ net.Conn }

func (c impatientConn) Write(reply []byte) (int, error) {
	_ = c.SetWriteDeadline(time.Now().Add(writeTimeout)) // if it is closed, Write says so
	n, err := c.Conn.Write(reply)
	if err != nil {
		_ = c.Close() // nothing can follow half a reply
	}
	return n, err
}
