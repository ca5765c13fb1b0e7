package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	keyedSettle, keyedIdle, keyedBusy = 10 * time.Second, 20 * time.Second, time.Second
	reloadPause                       = 400 * time.Millisecond
	// Each busy update is a packet of its own at every relay.
	busyGap  = 10 * time.Millisecond
	busySize = 256
	// A shared machine's speed drifts by more than a key costs, so turns are many and short.
	busyRounds = 10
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

func keyedConfig(keyed, required bool) string {
	if !keyed {
		return "# no key"
	}
	return fmt.Sprintf("[authentication]\nkeys = [%q]\nrequire = %t", strings.Repeat("42", 32), required)
}

func (b *bench) authentication(ctx context.Context, c contender) error {
	var grids [2]*mesh
	var idling errgroup.Group
	for keyed := range grids {
		idling.Go(func() (err error) {
			if grids[keyed], err = b.formWith(ctx, c, netjson.Grid(4, 4), keyedConfig(keyed == 1, true)); err != nil {
				return err
			}
			if err := lab.Sleep(ctx, keyedSettle); err != nil {
				return err
			}
			spent, err := grids[keyed].idle(ctx, keyedIdle)
			if err == nil {
				b.addKeyCost(c, idleKeyCost, keyed, grids[keyed], spent)
			}
			return err
		})
	}
	if err := idling.Wait(); err != nil {
		return err
	}
	return b.floodInTurns(ctx, c, grids[0])
}

// floodInTurns gives one mesh the key and takes it away again. Two meshes would
// choose different relays, which changes the cost of a flood more than a key does.
func (b *bench) floodInTurns(ctx context.Context, c contender, m *mesh) error {
	publisher, err := m.daemons[0].Register(ctx, platinumService)
	if err != nil {
		return err
	}
	for _, keyed := range slices.Repeat([]int{0, 1, 1, 0}, busyRounds) {
		for _, config := range []string{keyedConfig(true, false), keyedConfig(keyed == 1, true)} {
			if err := m.reload(ctx, config); err != nil {
				return err
			}
		}
		spent, err := m.measure(func() error { return floodSteadily(ctx, publisher) })
		if err != nil {
			return err
		}
		b.addKeyCost(c, busyKeyCost, keyed, m, spent)
	}
	return nil
}

func (b *bench) addKeyCost(c contender, k keyCost, keyed int, m *mesh, spent cost) {
	nodeSeconds := float64(len(m.Nodes)) * spent.seconds
	b.results.add(k.bytes[keyed], c, spent.bytes/nodeSeconds)
	b.results.add(k.cpu[keyed], c, 1000*spent.cpuSeconds/nodeSeconds)
}

// reload gives every daemon a configuration, and lets the messages that follow pass.
func (m *mesh) reload(ctx context.Context, config string) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, d := range m.daemons {
		if err := os.WriteFile(d.ConfigPath, []byte(config), 0o600); err != nil {
			return err
		}
		client, err := d.Connect(ctx)
		if err != nil {
			return err
		}
		if _, err := client.Reload(ctx, &topoapi.ReloadRequest{}); err != nil {
			return err
		}
	}
	return lab.Sleep(ctx, reloadPause)
}

func floodSteadily(ctx context.Context, publisher *lab.Publisher) error {
	ticker := time.NewTicker(busyGap)
	defer ticker.Stop()
	for range keyedBusy / busyGap {
		<-ticker.C
		if err := publisher.Flood(ctx, make([]byte, busySize)); err != nil {
			return err
		}
	}
	return nil
}
