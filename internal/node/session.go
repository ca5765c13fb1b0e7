package node

import (
	"net/netip"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Session is one client's connection. It has the unary methods of the API, which
// return at once and fail with gRPC statuses. Watch and CallPlugin wait on other
// parties, so they are the driver's to provide.
type Session struct {
	topoapi.UnimplementedNodeServiceServer
	node  *Node
	owner buckets.Owner
}

// Open starts a session. The client's name appears in status output and errors.
func (n *Node) Open(client string) *Session {
	n.lastSession++
	return &Session{node: n, owner: buckets.Owner{ID: n.lastSession, Name: client}}
}

// Close ends the session's watches and registrations, and gives up its roles.
func (s *Session) Close() {
	n := s.node
	for _, w := range slices.Clone(n.watches) {
		if w.session == s {
			w.Cancel()
		}
	}
	s.releaseCrossings()
	s.releaseRoutes()
	s.releasePrefixes()
	s.releaseMetric()
	s.releaseServices()
}

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}

// parseAddr reads the address of a node or an interface.
func (n *Node) parseAddr(field, text string) (netip.Addr, error) {
	addr, err := netip.ParseAddr(text)
	if err != nil || wire.FamilyOf(addr) != n.cfg.OLSR.Family || !olsr.IsNodeAddress(addr) {
		return addr, invalid("%s %q is not an IPv%d unicast address", field, text, n.cfg.OLSR.Family)
	}
	return addr, nil
}

func (n *Node) parsePrefix(field, text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	switch {
	case err != nil || wire.FamilyOf(prefix.Addr()) != n.cfg.OLSR.Family:
		return prefix, invalid("%s %q is not an IPv%d prefix of the form ADDRESS/LENGTH", field, text, n.cfg.OLSR.Family)
	case prefix != prefix.Masked():
		return prefix, invalid("%s %s has host bits set; the network is %s", field, prefix, prefix.Masked())
	}
	return prefix, nil
}
