package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

const (
	keyedSettle, keyedIdle, keyedBusy = 12 * time.Second, 30 * time.Second, 10 * time.Second
	// Each busy update is a packet of its own at every relay.
	busyGap  = 10 * time.Millisecond
	busySize = 256
)

// keyCost is what one activity costs an open mesh, and then one with a key.
type keyCost struct{ bytes, cpu [2]*row }

func newKeyCost(activity string) (k keyCost) {
	k.bytes[0] = &row{title: activity + ", 4x4 grid without a key: bytes per node and second"}
	k.bytes[1] = &row{title: "the same, with a key", base: ourOwn(k.bytes[0])}
	k.cpu[0] = &row{title: activity + ", without a key: CPU per node, ms/s"}
	k.cpu[1] = &row{title: "the same, with a key", target: "below 1.15 of that", base: ourOwn(k.cpu[0]), met: below(1.15)}
	return k
}

var idleKeyCost, busyKeyCost = newKeyCost("idle"), newKeyCost("100 floods a second")

func authenticationRows() (rows []*row) {
	for _, k := range []keyCost{idleKeyCost, busyKeyCost} {
		rows = append(rows, k.bytes[0], k.bytes[1], k.cpu[0], k.cpu[1])
	}
	return rows
}

// authentication compares two grids side by side, so that they share the machine's moods.
func (b *bench) authentication(ctx context.Context, c contender) error {
	var grids errgroup.Group
	for i, config := range []string{"# no key", fmt.Sprintf("authentication.keys = [%q]", strings.Repeat("42", 32))} {
		grids.Go(func() error {
			m, err := b.formWith(ctx, c, netjson.Grid(4, 4), config)
			if err != nil {
				return err
			}
			return m.idleThenBusy(ctx, func(k keyCost, spent cost) {
				nodeSeconds := float64(len(m.Nodes)) * spent.seconds
				b.results.add(k.bytes[i], c, spent.bytes/nodeSeconds)
				b.results.add(k.cpu[i], c, 1000*spent.cpuSeconds/nodeSeconds)
			})
		})
	}
	return grids.Wait()
}

func (m *mesh) idleThenBusy(ctx context.Context, report func(keyCost, cost)) error {
	publisher, err := m.daemons[0].Register(ctx, platinumService)
	if err != nil {
		return err
	}
	if err := lab.Sleep(ctx, keyedSettle); err != nil {
		return err
	}
	spent, err := m.idle(ctx, keyedIdle)
	if err != nil {
		return err
	}
	report(idleKeyCost, spent)
	spent, err = m.measure(func() error {
		ticker := time.NewTicker(busyGap)
		defer ticker.Stop()
		for range keyedBusy / busyGap {
			<-ticker.C
			if err := publisher.Flood(ctx, make([]byte, busySize)); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		report(busyKeyCost, spent)
	}
	return err
}
