package lab

import "net"

// Dial connects over TCP from inside the node, to an IP address and a port.
func (n *Node) Dial(address string) (conn net.Conn, err error) {
	err = n.Do(func() (err error) {
		conn, err = net.Dial("tcp", address)
		return err
	})
	return conn, err
}
