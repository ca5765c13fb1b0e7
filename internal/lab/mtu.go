package lab

import "github.com/jsimonetti/rtnetlink/v2"

// SetMTU lowers the interface's MTU from 1500. Larger frames are then lost on
// their way to it.
func (i *Interface) SetMTU(mtu uint32) error {
	if i.node.ns == nil {
		return ErrStandIn
	}
	return i.node.ns.rtnl.Link.Set(&rtnetlink.LinkMessage{Index: i.index, Attributes: &rtnetlink.LinkAttributes{MTU: mtu}})
}
