package kernel

import (
	"context"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jsimonetti/rtnetlink/v2"
	"github.com/mdlayher/netlink"
	"go.uber.org/zap"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/wake"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	offsetNeighborState = unix.SizeofNlMsghdr + 8
	// inventoryPause is the least time between two readings of the interfaces.
	inventoryPause = 20 * time.Millisecond
)

// Observer is told what a Watcher sees. Its methods may be called concurrently.
type Observer interface {
	// LinkChanged is called for each interface when it is selected, and after each change.
	LinkChanged(Link)
	// NeighborFailed is called when the kernel gives up resolving an address, on
	// any interface.
	NeighborFailed(index int, addr netip.Addr)
}

// Watcher follows interfaces by name, through removal and renumbering.
type Watcher struct {
	family   addressFamily
	selected atomic.Pointer[[]Selector]
	// told belongs to refresh: the selection that it last saw, and what it said of each name.
	told struct {
		selected *[]Selector
		links    map[string]Link
	}
	observer Observer
	log      *zap.Logger
	changed  wake.Signal
	stop     context.CancelFunc
	running  sync.WaitGroup
}

// Watch starts to follow the selected interfaces.
func Watch(family wire.Family, selectors []Selector, observer Observer, log *zap.Logger) (*Watcher, error) {
	f := familyOf(family)
	notifications, err := subscribe(unix.RTMGRP_LINK|unix.RTMGRP_NEIGH|f.addressGroup, []bpf.Instruction{
		bpf.LoadAbsolute{Off: offsetType, Size: 2},
		bpf.JumpIf{Val: loaded16(unix.RTM_DELNEIGH), SkipTrue: 4},
		bpf.JumpIf{Val: loaded16(unix.RTM_NEWNEIGH), SkipFalse: 2},
		bpf.LoadAbsolute{Off: offsetNeighborState, Size: 2},
		bpf.JumpIf{Val: loaded16(unix.NUD_FAILED), SkipFalse: 1},
		pass,
		drop,
	})
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	w := &Watcher{family: f, observer: observer, log: log, changed: wake.New(), stop: stop}
	w.selected.Store(&selectors)
	w.running.Go(func() { listen(ctx, notifications, w.notice, w.changed.Raise) })
	w.running.Go(func() { w.run(ctx) })
	return w, nil
}

// Select replaces the interfaces to follow. The observer hears of each anew, and
// may hear once more of one that is no longer selected.
func (w *Watcher) Select(selectors []Selector) {
	w.selected.Store(&selectors)
	w.changed.Raise()
}

// Close returns once the observer is called no more.
func (w *Watcher) Close() error {
	w.stop()
	w.running.Wait()
	return nil
}

func (w *Watcher) notice(n netlink.Message) {
	switch n.Header.Type {
	case unix.RTM_NEWLINK, unix.RTM_DELLINK, unix.RTM_NEWADDR, unix.RTM_DELADDR:
		w.changed.Raise()
	case unix.RTM_NEWNEIGH:
		var m rtnetlink.NeighMessage
		if m.UnmarshalBinary(n.Data) != nil || m.Attributes == nil {
			return
		}
		if m.State == unix.NUD_FAILED && m.Family == uint16(w.family.number) {
			w.observer.NeighborFailed(int(m.Index), w.family.addr(m.Attributes.Address))
		}
	}
}

// run reads the whole state after any notification, so that missing some of
// them does no harm.
func (w *Watcher) run(ctx context.Context) {
	for failing := false; ctx.Err() == nil; {
		err := w.refresh()
		if err != nil && !failing {
			w.log.Warn("cannot read the interfaces; trying again", zap.Error(err))
		}
		if failing = err != nil; failing {
			sleep(ctx, time.Second)
			continue
		}
		sleep(ctx, inventoryPause)
		select {
		case <-ctx.Done():
		case <-w.changed:
		}
	}
}

func (w *Watcher) refresh() error {
	inv, err := takeInventory(w.family)
	if err != nil {
		return err
	}
	selected, links := w.selected.Load(), map[string]Link{}
	for _, selector := range *selected {
		last := w.told.links[selector.Name]
		link := inv.link(selector, last.Addr)
		if links[selector.Name] = link; link != last || selected != w.told.selected {
			w.observer.LinkChanged(link)
		}
	}
	w.told.selected, w.told.links = selected, links
	return nil
}
