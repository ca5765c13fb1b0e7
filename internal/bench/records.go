package main

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	recordsPerNode = 100
	// changes is how many changes, or updates, a cost is averaged over. They are
	// platinum and far apart, so that no two share a packet.
	changes   = 20
	changeGap = time.Second
	// aftermath lets the digests of neighbours agree, which is part of the cost.
	aftermath = 5 * time.Second
)

// stocked is a grid whose nodes can put records.
type stocked struct {
	*mesh
	publishers []*lab.Publisher
	// Of the whole mesh while idle, per second: all bytes, and those that talk counts.
	idleRate, idleTalk float64
}

// records compares two grids of the same age: one bare, and one with records.
func (b *bench) records(ctx context.Context, c contender) error {
	var grids [2]*stocked
	var forming errgroup.Group
	for i := range grids {
		forming.Go(func() (err error) {
			grids[i], err = b.newStocked(ctx, c)
			return err
		})
	}
	if err := forming.Wait(); err != nil {
		return err
	}
	bare, full := grids[0], grids[1]
	if err := full.stock(ctx, len(full.Nodes), recordsPerNode); err != nil {
		return err
	}
	if err := lab.Sleep(ctx, b.settle); err != nil {
		return err
	}
	var idling errgroup.Group
	for _, s := range grids {
		idling.Go(func() error { return s.measureIdle(ctx, b.window) })
	}
	if err := idling.Wait(); err != nil {
		return err
	}
	b.results.add(idleBare, c, bare.idleRate/float64(len(bare.Nodes)))
	b.results.add(idleStocked, c, full.idleRate/float64(len(full.Nodes)))

	if err := bare.stock(ctx, 1, changes); err != nil {
		return err
	}
	var changing errgroup.Group
	changing.Go(func() error { return b.compareChanges(ctx, c, bare, updateFew, changeFew) })
	changing.Go(func() error { return b.compareChanges(ctx, c, full, updateMany, changeMany) })
	return changing.Wait()
}

func (b *bench) newStocked(ctx context.Context, c contender) (*stocked, error) {
	m, err := b.form(ctx, c, netjson.Grid(7, 7))
	if err != nil {
		return nil, err
	}
	s := &stocked{mesh: m}
	for _, d := range m.daemons {
		publisher, err := d.Register(ctx, platinumService)
		if err != nil {
			return nil, err
		}
		s.publishers = append(s.publishers, publisher)
	}
	return s, nil
}

func recordKey(i int) string { return "host-" + strconv.Itoa(i) }

// recordValue returns 32 bytes.
func recordValue(version int) []byte { return fmt.Appendf(nil, "%032d", version) }

// stock puts records on the first nodes, and waits until all nodes have them.
func (s *stocked) stock(ctx context.Context, nodes, records int) error {
	for _, publisher := range s.publishers[:nodes] {
		for i := range records {
			if err := publisher.Put(ctx, recordKey(i), recordValue(0)); err != nil {
				return err
			}
		}
	}
	if err := s.awaitRecords(ctx, recordValue(0), nodes*records); err != nil {
		return err
	}
	return lab.Sleep(ctx, aftermath)
}

// awaitRecords waits until every node has so many records with that value.
func (s *stocked) awaitRecords(ctx context.Context, value []byte, want int) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return lab.AwaitEach(ctx, s.publishers, func(p *lab.Publisher) error {
		records, err := topoapi.AllRecords(ctx, p, &topoapi.ListRecordsRequest{Service: platinumService})
		if err != nil {
			return err
		}
		found := 0
		for _, record := range records {
			if string(record.GetValue()) == string(value) {
				found++
			}
		}
		if found != want {
			return fmt.Errorf("a node has %d of %d records", found, want)
		}
		return nil
	})
}

// compareChanges measures a flooded update, and a changed record of the same size.
func (b *bench) compareChanges(ctx context.Context, c contender, s *stocked, updateRow, changeRow *row) error {
	origin := s.publishers[0]
	update, err := s.bytesOf(ctx, func(i int) error { return origin.Flood(ctx, append(recordValue(1), recordKey(i)...)) })
	if err != nil {
		return err
	}
	change, err := s.bytesOf(ctx, func(i int) error { return origin.Put(ctx, recordKey(i), recordValue(1)) })
	if err != nil {
		return err
	}
	if err := s.awaitRecords(ctx, recordValue(1), changes); err != nil {
		return err
	}
	b.results.add(updateRow, c, update)
	b.results.add(changeRow, c, change)
	return nil
}

func (s *stocked) measureIdle(ctx context.Context, window time.Duration) error {
	talk, err := s.talk(ctx, func() error {
		spent, err := s.idle(ctx, window)
		s.idleRate = spent.bytes / spent.seconds
		return err
	})
	s.idleTalk = talk.bytes / talk.seconds
	return err
}

// talk counts the bytes of all messages but TCs. Those come in rare bursts once
// they have slowed down, and one burst would drown the cost of a change.
func (s *stocked) talk(ctx context.Context, during func() error) (cost, error) {
	start := time.Now()
	before, err := s.talked(ctx)
	if err != nil {
		return cost{}, err
	}
	if err := during(); err != nil {
		return cost{}, err
	}
	seconds := time.Since(start).Seconds()
	after, err := s.talked(ctx)
	return cost{seconds: seconds, bytes: float64(after - before)}, err
}

func (s *stocked) talked(ctx context.Context) (bytes uint64, err error) {
	for _, p := range s.publishers {
		status, err := p.GetStatus(ctx, &topoapi.GetStatusRequest{})
		if err != nil {
			return 0, err
		}
		for _, traffic := range status.GetStatus().GetTraffic() {
			if traffic.GetType() != uint32(wire.TypeLQTC) {
				bytes += traffic.GetSentBytes()
			}
		}
	}
	return bytes, nil
}

// bytesOf returns what one action adds to the idle talk of the whole mesh.
func (s *stocked) bytesOf(ctx context.Context, action func(i int) error) (float64, error) {
	spent, err := s.talk(ctx, func() error {
		for i := range changes {
			if err := action(i); err != nil {
				return err
			}
			if err := lab.Sleep(ctx, changeGap); err != nil {
				return err
			}
		}
		return lab.Sleep(ctx, aftermath)
	})
	return (spent.bytes - s.idleTalk*spent.seconds) / changes, err
}
