package metric

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/mdlayher/netlink"
	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/plugins/internal/linklayer"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/sdktest"
)

func TestBatteries(t *testing.T) {
	root := t.TempDir()
	for path, text := range map[string]string{
		"class/AC/type":   "Mains\n",
		"class/BAT0/type": "Battery\n", "class/BAT0/capacity": "80\n",
		"class/BAT1/type": "Battery\n", "class/BAT1/charge_now": "1000\n", "class/BAT1/charge_full": "5000\n",
		"class/BAT2/type": "Battery\n", "class/BAT2/present": "0\n",
		"class/mouse/type": "Battery\n", "class/mouse/scope": "Device\n", "class/mouse/capacity": "1\n",
		"mains/AC/type": "Mains\n",
		"plain":         "\ufeff 42.5 %\r\n", "empty": "", "over": "101", "nan": "NaN",
	} {
		path = filepath.Join(root, path)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	if err := unix.Mkfifo(filepath.Join(root, "pipe"), 0o600); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]float64{"class": 50, "class/BAT0": 80, "class/BAT1": 20, "plain": 42.5} {
		if got, err := readBattery(filepath.Join(root, path)); got != want || err != nil {
			t.Errorf("%s: got %v, %v; want %v", path, got, err, want)
		}
	}
	for _, path := range []string{"mains", "class/AC", "empty", "over", "nan", "missing", "pipe"} {
		if got, err := readBattery(filepath.Join(root, path)); err == nil {
			t.Errorf("%s: got %v", path, got)
		}
	}
}

// madeUpRadios decodes replies to NL80211_CMD_GET_STATION, by interface.
type madeUpRadios map[*wifi.Interface][][]byte

func (madeUpRadios) Close() error { return nil }

func (r madeUpRadios) Interfaces() (interfaces []*wifi.Interface, _ error) {
	for iface := range r {
		interfaces = append(interfaces, iface)
	}
	return interfaces, nil
}

func (r madeUpRadios) StationInfo(iface *wifi.Interface) (stations []*wifi.StationInfo, _ error) {
	for _, reply := range r[iface] {
		station, err := wifi.ParseStationInfo(reply)
		if err != nil {
			return nil, err
		}
		stations = append(stations, station)
	}
	return stations, nil
}

// stationReply leaves out the values that are zero.
func stationReply(t *testing.T, mac linklayer.MAC, last, average int8, hundredKbit uint32) []byte {
	reply := netlink.NewAttributeEncoder()
	reply.Bytes(unix.NL80211_ATTR_MAC, mac[:])
	reply.Do(unix.NL80211_ATTR_STA_INFO, func() ([]byte, error) {
		info := netlink.NewAttributeEncoder()
		info.Int8(unix.NL80211_STA_INFO_SIGNAL, last)
		if average != 0 {
			info.Int8(unix.NL80211_STA_INFO_SIGNAL_AVG, average)
		}
		if hundredKbit != 0 {
			info.Do(unix.NL80211_STA_INFO_TX_BITRATE, func() ([]byte, error) {
				return netlink.MarshalAttributes([]netlink.Attribute{{Type: unix.NL80211_RATE_INFO_BITRATE32, Data: binary.NativeEndian.AppendUint32(nil, hundredKbit)}})
			})
		}
		return info.Encode()
	})
	data, err := reply.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestStationsAreMatchedToLinks(t *testing.T) {
	r := madeUpRadios{
		{Name: "mesh0", Type: wifi.InterfaceTypeAdHoc}: {
			stationReply(t, linklayer.MAC{2}, -60, 0, 0), stationReply(t, linklayer.MAC{1}, -70, -72, 65), stationReply(t, linklayer.MAC{6}, -30, 0, 10),
		},
		{Name: "client0", Type: wifi.InterfaceTypeStation}: {stationReply(t, linklayer.MAC{99}, -50, -51, 8667)},
	}
	resolve := func(peers []linklayer.Peer) (map[linklayer.Peer]linklayer.MAC, error) {
		macs := map[linklayer.Peer]linklayer.MAC{}
		for _, peer := range peers {
			macs[peer] = linklayer.MAC{peer.Address.As4()[3]}
		}
		return macs, nil
	}
	p := &plugin{settings: settings{MaxAge: sdk.Duration{Duration: time.Minute}}, host: sdktest.NewHost(nil, new(sdktest.Loop))}
	for i, iface := range []string{"mesh0", "mesh0", "mesh0", "client0", "eth0", "mesh0"} {
		p.links = append(p.links, &link{Peer: linklayer.Peer{Interface: iface, Address: netip.AddrFrom4([4]byte{10, 0, 0, byte(i + 1)})}})
	}
	p.note(&p.links[5].signal, -90, true)

	apply, err := p.surveyRadios(func() (radios, error) { return r, nil }, resolve)()
	if err != nil {
		t.Fatal(err)
	}
	apply()
	for i, want := range [][2]float64{{-72, 6.5}, {-60, 0}, {}, {-51, 866.7}, {}, {-90, 1}} {
		if got := [2]float64{p.links[i].signal.value, p.links[i].bitrate.value}; got != want {
			t.Errorf("%v: signal and bit rate are %v, want %v", p.links[i].Peer, got, want)
		}
	}
}

func TestBadSettingsNameTheirKey(t *testing.T) {
	for key, value := range map[string]string{
		"use": `"speed"`, "interval": "0", "smoothing": `"-1s"`, "max_age": "3", "latency.good": "0", "signal.good": "60",
		"airtime.good": "nan", "energy.formula": `"cubic"`, "energy.battery": `"level"`, "energy.reserve": "100",
	} {
		_, err := Plugin().New(sdk.Settings(key + " = " + value))
		if bad, ok := errors.AsType[*sdk.SettingError](err); !ok || bad.Key != key {
			t.Errorf("%s = %s: got %v", key, value, err)
		}
	}
}

func FuzzProbe(f *testing.F) {
	seed := probe{true, 7, []echo{{netip.MustParseAddr("10.0.0.1"), 1, 2}, {netip.MustParseAddr("fd00::1"), 3, 4}}}.encode()
	for size := range len(seed) + 1 {
		f.Add(seed[:size])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := decodeProbe(data); err == nil {
			if again, err := decodeProbe(p.encode()); err != nil || !reflect.DeepEqual(p, again) || len(p.encode()) != len(data) {
				t.Errorf("%v came back as %v, %v", p, again, err)
			}
		}
	})
}

func FuzzPercent(f *testing.F) {
	f.Add("87 %\n")
	f.Add("-inf")
	f.Fuzz(func(t *testing.T, text string) {
		if percent, ok := parsePercent(text); ok && within(percent, 0, 100) != nil {
			t.Errorf("%q is %v", text, percent)
		}
	})
}
