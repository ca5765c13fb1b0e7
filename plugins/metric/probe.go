package metric

import (
	"encoding/binary"
	"errors"
	"net/netip"
)

const (
	probeVersion = 1
	flagAsks     = 1
	probeHeader  = 6
	// echoFixed is an echo's size without its address.
	echoFixed = 9
)

// probe is a one-hop bucket that measures round trips as Babel does (RFC 9616):
// one broadcast serves all neighbours, and no clocks need agree. Times are in
// microseconds, and wrap.
type probe struct {
	// asks says that the sender wants its stamp echoed.
	asks   bool
	stamp  uint32
	echoes []echo
}

// echo returns a neighbour's stamp, with the time for which it was held.
type echo struct {
	to          netip.Addr
	stamp, held uint32
}

var errBadProbe = errors.New("not a probe of a known version")

func (p probe) encode() []byte {
	b := []byte{probeVersion, 0}
	if p.asks {
		b[1] = flagAsks
	}
	b = binary.BigEndian.AppendUint32(b, p.stamp)
	for _, e := range p.echoes {
		b = binary.BigEndian.AppendUint32(b, e.stamp)
		b = binary.BigEndian.AppendUint32(b, e.held)
		b = append(append(b, byte(e.to.BitLen()/8)), e.to.AsSlice()...)
	}
	return b
}

func decodeProbe(b []byte) (probe, error) {
	if len(b) < probeHeader || b[0] != probeVersion {
		return probe{}, errBadProbe
	}
	p := probe{asks: b[1]&flagAsks != 0, stamp: binary.BigEndian.Uint32(b[2:])}
	for b = b[probeHeader:]; len(b) > 0; {
		if len(b) < echoFixed {
			return probe{}, errBadProbe
		}
		end := echoFixed + int(b[echoFixed-1])
		to, ok := netip.AddrFromSlice(b[echoFixed:min(end, len(b))])
		if !ok || end > len(b) {
			return probe{}, errBadProbe
		}
		p.echoes = append(p.echoes, echo{to, binary.BigEndian.Uint32(b), binary.BigEndian.Uint32(b[4:])})
		b = b[end:]
	}
	return p, nil
}
