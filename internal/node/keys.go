package node

import (
	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// keys tells an operator when a key may be required, or an older one removed.
func (n *Node) keys() (keys []*topoapi.AuthenticationKey) {
	for i := range n.cfg.OLSR.Auth.Keys {
		key := &topoapi.AuthenticationKey{Number: uint32(i + 1)}
		for _, link := range n.engine.Links() {
			switch {
			case link.State == hello.Lost || link.State == hello.Hidden:
			case n.engine.KeysOf(link.Interface.Name, link.Remote).Has(i):
				key.UsedBy = append(key.UsedBy, link.Remote.String())
			default:
				key.NotUsedBy = append(key.NotUsedBy, link.Remote.String())
			}
		}
		keys = append(keys, key)
	}
	return keys
}
