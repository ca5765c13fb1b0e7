package linklayer_test

import (
	"fmt"
	"net"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/plugins/internal/linklayer"
)

func TestMain(m *testing.M) { labtest.MainWithoutBinary(m) }

func TestResolvesAPeerThatWasNeverSpokenTo(t *testing.T) {
	for _, g := range []*netjson.Graph{netjson.Line(2), netjson.Line(2).IPv6()} {
		nodes := labtest.New(t, g).Nodes
		var far *net.Interface
		labtest.Check(t, nodes[1].Do(func() (err error) {
			far, err = net.InterfaceByName(nodes[1].Mesh().Name)
			return err
		}))
		peer := linklayer.Peer{Interface: nodes[0].Mesh().Name, Address: nodes[1].Addr}
		labtest.Await(t, func() error {
			return nodes[0].Do(func() error {
				found, err := linklayer.Resolve([]linklayer.Peer{peer, {Interface: "gone0", Address: peer.Address}})
				if err == nil && (len(found) != 1 || found[peer].String() != far.HardwareAddr.String()) {
					err = fmt.Errorf("found %v, want %v", found, far.HardwareAddr)
				}
				return err
			})
		})
	}
}
