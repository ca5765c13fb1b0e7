package dns

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/olsrd-go/olsrd-go/plugins/dns/internal/nameservice"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// As olsrd's defaults.
	announceInterval = 120 * time.Second
	announceValidity = 1800 * time.Second
	// announceGap spaces out the announcements that news brings forward.
	announceGap    = 5 * time.Second
	announceJitter = 500 * time.Millisecond
	// maxAnnouncement fits the least MTU of IPv6.
	maxAnnouncement = 1100

	maxStockNodes   = 4096
	maxStockEntries = 32768
)

// stock is the state of the exchange with olsrd's nameservice.
type stock struct {
	nodes   map[netip.Addr]*stockNode
	entries int

	lastAnnounced time.Time
	announcement  sdk.Alarm
}

type stockNode struct {
	keys   []string
	expiry sdk.Alarm
}

// hearStock takes a message as all that its originator has, since olsrd never splits one.
func (p *plugin) hearStock(message *topoapi.Message) {
	origin, err := netip.ParseAddr(message.GetOriginator())
	if err != nil || message.GetType() != nameservice.MessageType {
		return
	}
	m, err := nameservice.Parse(origin, message.GetBody())
	if err != nil {
		p.drop(origin, err)
		return
	}
	if m.Native {
		p.forgetStock(origin)
		return
	}
	node, known := p.stock.nodes[origin]
	if !known {
		node = &stockNode{}
	}
	if !known && len(p.stock.nodes) >= maxStockNodes || p.stock.entries-len(node.keys)+len(m.Entries) > maxStockEntries {
		p.drop(origin, errors.New("too many entries from olsrd's nameservice"))
		return
	}
	p.stock.nodes[origin] = node
	p.setStockEntries(origin, node, importEntries(m.Entries, p.settings.Zone, func(err error) { p.drop(origin, err) }))
	node.expiry.Set(p.host, message.GetValidity().AsDuration(), func(context.Context) error {
		p.forgetStock(origin)
		return nil
	})
	if !known {
		p.announceSoon()
	}
}

func (p *plugin) setStockEntries(origin netip.Addr, node *stockNode, entries map[string]Entry) {
	for _, key := range node.keys {
		if _, kept := entries[key]; !kept {
			p.directory.remove(key, origin, SourceNameservice)
		}
	}
	p.stock.entries += len(entries) - len(node.keys)
	node.keys = slices.Sorted(maps.Keys(entries))
	for _, key := range node.keys {
		p.directory.put(&claim{value: value{Entry: entries[key]}, origin: origin, source: SourceNameservice})
	}
}

func (p *plugin) forgetStock(origin netip.Addr) {
	if node := p.stock.nodes[origin]; node != nil {
		node.expiry.Stop()
		p.setStockEntries(origin, node, nil)
		delete(p.stock.nodes, origin)
	}
}

func (p *plugin) announces() bool {
	return p.self.IsValid() && (p.settings.Nameservice == nameserviceAlways || len(p.stock.nodes) > 0)
}

func (p *plugin) announceSoon() {
	if p.announces() {
		pause := max(0, announceGap-p.host.Now().Sub(p.stock.lastAnnounced).Abs())
		p.announceAfter(pause + p.jitter(announceJitter))
	}
}

func (p *plugin) jitter(limit time.Duration) time.Duration {
	return time.Duration(p.host.Rand.Int64N(int64(limit)))
}

// announceAfter plans an announcement, unless one is due sooner.
func (p *plugin) announceAfter(d time.Duration) {
	p.stock.announcement.SetBy(p.host, p.host.Now().Add(d), p.announce)
}

func (p *plugin) announce(ctx context.Context) error {
	if !p.announces() {
		return nil
	}
	p.stock.lastAnnounced = p.host.Now()
	p.announceAfter(announceInterval - p.jitter(announceInterval/4))
	var entries []nameservice.Entry
	for _, key := range slices.Sorted(maps.Keys(p.publisher.own)) {
		if c := p.publisher.own[key]; c == p.directory.winner(key) {
			entries = append(entries, p.export(c)...)
		}
	}
	if len(entries) == 0 {
		return nil
	}
	for _, body := range nameservice.Marshal(p.self, entries, maxAnnouncement) {
		request := &topoapi.SendMessageRequest{Type: nameservice.MessageType, Body: body, Validity: durationpb.New(announceValidity)}
		if _, err := p.host.SendMessage(ctx, request); err != nil {
			p.host.Log.Warn("cannot announce to olsrd's nameservice", zap.Error(err))
			break
		}
	}
	return nil
}
