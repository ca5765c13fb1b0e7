package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Unplug removes the interface from its node, as when a USB radio is pulled out.
func (i *Interface) Unplug() error {
	if i.node.ns == nil {
		return ErrStandIn
	}
	return i.node.ns.rtnl.Link.Delete(i.index)
}

// Replug undoes Unplug. The interface has its former name, address and links,
// but a new index and hardware address.
func (i *Interface) Replug() error {
	addr := i.Addr
	i.Addr = netip.Addr{}
	return i.plugIn(addr)
}

// DeleteRoutes removes the node's routes behind the back of whoever wrote them.
func (n *Node) DeleteRoutes() error {
	if n.ns == nil {
		return ErrStandIn
	}
	routes, err := n.ns.rtnl.Route.List()
	if err != nil {
		return fmt.Errorf("list the routes of %v: %w", n, err)
	}
	for _, route := range routes {
		if route.Type != unix.RTN_UNICAST || route.Protocol == unix.RTPROT_KERNEL {
			continue
		}
		if err := n.ns.rtnl.Route.Delete(&route); err != nil && !errors.Is(err, unix.ESRCH) {
			return fmt.Errorf("delete a route of %v: %w", n, err)
		}
	}
	return nil
}

// Disk is a small file system that can be filled.
type Disk struct {
	dir  string
	size int64
}

// MountDisk puts a disk where the node's daemon will keep its state.
func (n *Node) MountDisk(size int64) (*Disk, error) {
	d := &Disk{filepath.Join(n.Dir, stateDirName), size}
	if err := os.MkdirAll(d.dir, 0o700); err != nil {
		return nil, err
	}
	if err := unix.Mount("tmpfs", d.dir, "tmpfs", 0, fmt.Sprintf("size=%d,mode=0700", size)); err != nil {
		return nil, fmt.Errorf("mount a disk for %v: %w", n, err)
	}
	return d, nil
}

func (d *Disk) ballast() string { return filepath.Join(d.dir, "ballast") }

// Fill takes all the free space.
func (d *Disk) Fill() error {
	if err := os.WriteFile(d.ballast(), make([]byte, d.size+1), 0o600); !errors.Is(err, unix.ENOSPC) {
		return errors.Join(fmt.Errorf("%s did not fill up", d.dir), err)
	}
	return nil
}

// Free undoes Fill.
func (d *Disk) Free() error { return os.Remove(d.ballast()) }

// Close removes the disk, with all that it holds.
func (d *Disk) Close() error { return unix.Unmount(d.dir, unix.MNT_DETACH) }
