package dns

import (
	"maps"
	"slices"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// certified is what the daemon has verified about a claim's origin.
type certified struct {
	verified bool
	names    []string // whole
}

func certifiedOf(record *topoapi.Record) certified {
	return certified{record.GetVerified(), record.GetCertifiedNames()}
}

// admits applies the setting verified_names, to this node's entries too, so that
// all nodes agree. No certificate has a service's name; its host must be covered.
func (p *plugin) admits(c *claim) bool {
	if !p.settings.VerifiedNames {
		return true
	}
	proof, name := c.certified, c.Name
	if c.source == SourceLocal {
		proof = p.publisher.certified
	}
	if c.Service != "" {
		if addr, ok := c.hostAddress(); ok {
			return proof.verified && addr == c.origin
		}
		name = c.Host
	}
	return slices.Contains(proof.names, name+"."+p.settings.Zone)
}

// ownCertified follows this node's enrolment and revocation.
func (p *plugin) ownCertified(now certified) {
	was := p.publisher.certified
	if !p.settings.VerifiedNames || now.verified == was.verified && slices.Equal(now.names, was.names) {
		return
	}
	p.publisher.certified = now
	for _, key := range slices.Sorted(maps.Keys(p.publisher.own)) {
		p.directory.changed(key)
	}
	p.publishAfter(0)
}
