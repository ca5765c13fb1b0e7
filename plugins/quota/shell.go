package quota

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/internal/linklayer"
)

// pollInterval bounds how late an event is. The limit itself does not wait for it.
const pollInterval = time.Second

func (p *plugin) Open(ctx context.Context) (func() error, error) {
	t, err := openTable(p.settings.Period.Duration, p.policy())
	if err != nil {
		return nil, fmt.Errorf("quotas need CAP_NET_ADMIN, and nftables with nft_quota in the kernel: %w", err)
	}
	return func() error {
		ticker := time.NewTicker(pollInterval)
		defer ticker.Stop()
		var err error
		for err == nil && ctx.Err() == nil {
			err = p.poll(ctx, t)
			select {
			case <-ticker.C:
			case <-ctx.Done():
			}
		}
		return errors.Join(err, t.close())
	}, nil
}

func (p *plugin) poll(ctx context.Context, t *table) error {
	var peers []linklayer.Peer
	err := p.host.Do(ctx, func(context.Context) error {
		peers = slices.Collect(maps.Keys(p.links))
		return nil
	})
	if err != nil {
		return err
	}
	macs, err := linklayer.Resolve(peers)
	if err != nil {
		return err
	}
	usages, err := t.read()
	if err != nil {
		return fmt.Errorf("read the counters: %w", err)
	}
	var wanted policy
	err = p.host.Do(ctx, func(ctx context.Context) error {
		p.learn(macs)
		wanted = p.policy()
		return p.review(ctx, usages)
	})
	if err != nil {
		return err
	}
	return t.enforce(wanted)
}
