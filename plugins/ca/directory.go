package ca

import (
	"bytes"
	"context"
	"maps"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi/pki"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// directoryDelay lets many new certificates share one write.
const directoryDelay = 5 * time.Second

// directory has the other nodes' certificates, which outlast their records.
type directory struct {
	known map[netip.Addr]*pki.Identity
	save  sdk.Alarm
}

type savedDirectory struct {
	Version      int      `json:"version"`
	Certificates [][]byte `json:"certificates"`
}

func (p *plugin) certificateHeard(origin netip.Addr, der []byte) {
	if delete(p.mesh.certificates, origin); len(der) > 0 {
		p.mesh.certificates[origin] = der
		p.learn(origin, der)
	}
}

func (p *plugin) learn(origin netip.Addr, der []byte) {
	old := p.directory.known[origin]
	if p.trusted == nil || old != nil && bytes.Equal(old.Certificate, der) {
		return
	}
	id, err := p.trusted.Read(der)
	if err != nil || id.Address != origin || old != nil && p.trusted.Holds(id) != nil {
		return
	}
	if p.directory.known[origin] = id; !p.directory.save.IsSet() {
		p.plan(&p.directory.save, directoryDelay, p.saveDirectory)
	}
}

func (p *plugin) saveDirectory(context.Context) {
	file := savedDirectory{Version: formatVersion}
	for _, id := range byAddress(p.directory.known) {
		file.Certificates = append(file.Certificates, id.Certificate)
	}
	if err := p.write(directoryFile, encode(file)); err != nil {
		p.host.Log.Warn("cannot keep the other nodes' certificates", zap.Error(err))
	}
}

func (p *plugin) parseDirectory(data []byte) error {
	var file savedDirectory
	if err := decode(data, &file, &file.Version); err != nil || p.trusted == nil {
		return err
	}
	for _, der := range file.Certificates {
		if id, err := p.trusted.Read(der); err == nil {
			p.directory.known[id.Address] = id
		}
	}
	return nil
}

// certificates returns the best that this node has of each address, under one authority.
func (p *plugin) certificates(b *bulletin) map[netip.Addr]*pki.Identity {
	all := maps.Clone(p.directory.known)
	if p.trusted == nil {
		for origin, der := range p.mesh.certificates {
			if id, err := b.Read(der); err == nil && id.Address == origin {
				all[origin] = id
			}
		}
	}
	if p.own != nil {
		all[p.own.Address] = p.own
	}
	if p.authority != nil {
		for _, e := range p.authority.Issued {
			all[e.id.Address] = e.id
		}
	}
	return all
}

func byAddress(ids map[netip.Addr]*pki.Identity) []*pki.Identity {
	return slices.SortedFunc(maps.Values(ids), func(a, b *pki.Identity) int { return a.Address.Compare(b.Address) })
}
