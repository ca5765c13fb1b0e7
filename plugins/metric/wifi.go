package metric

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/olsrd-go/olsrd-go/plugins/internal/linklayer"
)

// radios is the part of nl80211 that the plugin uses.
type radios interface {
	Interfaces() ([]*wifi.Interface, error)
	StationInfo(*wifi.Interface) ([]*wifi.StationInfo, error)
	Close() error
}

func dialWiFi() (radios, error) {
	client, err := wifi.New()
	if err != nil {
		return nil, fmt.Errorf("the kernel has no nl80211: %w", err)
	}
	_ = client.SetDeadline(time.Now().Add(5 * time.Second)) // fails only on a closed socket
	return client, nil
}

type resolver func([]linklayer.Peer) (map[linklayer.Peer]linklayer.MAC, error)

func (p *plugin) surveyRadios(dial func() (radios, error), resolve resolver) survey {
	var peers []linklayer.Peer
	for _, l := range p.links {
		peers = append(peers, l.Peer)
	}
	return func() (func(), error) {
		r, err := dial()
		if err != nil {
			return nil, err
		}
		stations, err := readStations(r, resolve, peers)
		return func() { p.noteStations(stations) }, errors.Join(err, r.Close())
	}
}

// readStations leaves out the peers that are on no radio, or not resolved yet.
func readStations(r radios, resolve resolver, peers []linklayer.Peer) (map[linklayer.Peer]*wifi.StationInfo, error) {
	interfaces, err := r.Interfaces()
	if err != nil {
		return nil, fmt.Errorf("list the radios: %w", err)
	}
	found := map[linklayer.Peer]*wifi.StationInfo{}
	for _, iface := range interfaces {
		heard := slices.DeleteFunc(slices.Clone(peers), func(peer linklayer.Peer) bool { return peer.Interface != iface.Name })
		if len(heard) == 0 {
			continue
		}
		stations, err := r.StationInfo(iface)
		if err != nil {
			return nil, fmt.Errorf("list the stations of %s: %w", iface.Name, err)
		}
		macs, err := resolve(heard)
		if err != nil {
			return nil, err
		}
		for peer, mac := range macs {
			// A client of an access point reaches every peer through that one station.
			i := slices.IndexFunc(stations, func(s *wifi.StationInfo) bool {
				return iface.Type == wifi.InterfaceTypeStation || slices.Equal(s.HardwareAddr, mac[:])
			})
			if i >= 0 {
				found[peer] = stations[i]
			}
		}
	}
	return found, nil
}

// noteStations takes a zero for a value that the driver does not report.
func (p *plugin) noteStations(stations map[linklayer.Peer]*wifi.StationInfo) {
	for _, l := range p.links {
		s := stations[l.Peer]
		if s == nil {
			continue
		}
		if dBm := cmp.Or(s.SignalAverage, s.Signal); dBm != 0 {
			p.note(&l.signal, float64(dBm), false)
		}
		if s.TransmitBitrate > 0 {
			p.note(&l.bitrate, float64(s.TransmitBitrate)/1e6, false)
		}
	}
}
