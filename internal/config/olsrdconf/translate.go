// Package olsrdconf translates olsrd's configuration file and command line into
// olsrd-go's TOML. Running an olsrd.conf and converting it are thus one thing.
package olsrdconf

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
)

// File is the decoded text of an olsrd.conf. The name is for messages.
type File struct {
	Name string
	Text []byte
}

// Translation is olsrd's settings in olsrd-go's terms. Ranges are not yet checked.
type Translation struct {
	TOML string
	// Settings is the TOML as a tree whose values point to their lines in olsrd.conf.
	Settings *document.Value
	// Warnings name what olsrd-go lacks, and what follows from that.
	Warnings document.Errors
	// Errors are the mistakes that keep a daemon from starting, and PluginErrors
	// those that only keep the bundled plugin of that name from running.
	Errors       document.Errors
	PluginErrors map[string]document.Errors
	// Detaches says that olsrd would go into the background.
	Detaches bool
}

type translator struct {
	scope
	out     output
	general *table

	ipv6, linkQuality bool
	pluginErrors      map[string]document.Errors
}

// Translate reads the files in order, and then the flags. It fails only where
// the syntax is broken.
func Translate(files []File, flags Flags) (*Translation, error) {
	t := &translator{scope: scope{report: &report{}}, pluginErrors: map[string]document.Errors{}}
	for _, file := range files {
		statements, errs := parse(file.Name, string(file.Text))
		if errs != nil {
			return nil, errs
		}
		t.statements = append(t.statements, statements...)
	}
	t.statements = append(t.statements, flags.statements()...)
	t.general = t.out.table("")

	debugLevel := t.debugLevel()
	t.protocol()
	t.prefixes()
	t.interfaces()
	t.hysteresis()
	t.routing()
	t.plugins()
	t.lacking()
	t.refuseUnknown()
	for _, flag := range flags.idle {
		t.warn(document.Origin{File: commandLine, Key: flag}, "has no effect, as in olsrd; set it in an Interface block")
	}

	result := &Translation{Errors: t.errs, PluginErrors: t.pluginErrors, Detaches: debugLevel == 0 && !flags.NoFork}
	result.Warnings, _ = errors.AsType[document.Errors](t.warnings.Err()) // in the order of their lines
	text, origins := t.out.render()
	root, err := document.Parse("the converted settings", []byte(text))
	if err != nil {
		return nil, err
	}
	root.Relocate(origins)
	result.TOML, result.Settings = text, root
	return result, nil
}

func (t *translator) debugLevel() int64 {
	level := read(&t.scope, integer, "DebugLevel")
	if level.value > 1 {
		t.general.set(level.Origin, "log_level", "debug")
	}
	return level.or(1)
}

func (t *translator) protocol() {
	version := read(&t.scope, integer, "IpVersion")
	version.copyTo(t.general, "ip_version")
	t.ipv6 = version.value == 6
	if main := read(&t.scope, address, "MainIp"); !main.value.IsUnspecified() {
		main.copyTo(t.general, "main_address")
	}
	level := read(&t.scope, oneOf("0", "2"), "LinkQualityLevel")
	if t.linkQuality = level.value != "0"; level.isSet {
		t.general.set(level.Origin, "dialect", map[bool]string{true: "lq", false: "rfc3626"}[t.linkQuality])
	}
	t.algorithm()
	read(&t.scope, integer, "Willingness").copyTo(t.general, "willingness")
	read(&t.scope, integer, "MprCoverage").copyTo(t.general, "mpr_coverage")
	if redundancy := read(&t.scope, integer, "TcRedundancy"); t.linkQuality && redundancy.or(2) != 2 {
		t.fail(redundancy.Origin, "%d is not allowed with link quality; use 2", redundancy.value)
	} else {
		redundancy.copyTo(t.general, "tc_redundancy")
	}
	if fisheye := read(&t.scope, integer, "LinkQualityFishEye"); fisheye.isSet {
		t.general.set(fisheye.Origin, "fisheye", fisheye.value != 0)
	}
}

func (t *translator) algorithm() {
	algorithm := read(&t.scope, oneOf("etx_ff", "etx_ffeth", "etx_float", "etx_fpm", "etx_ffeth_nl80211"), "LinkQualityAlgorithm")
	if ours, ok := map[string]string{"etx_float": "etx_ff", "etx_fpm": "etx_ff", "etx_ffeth_nl80211": "etx_ffeth"}[algorithm.value]; ok {
		t.warn(algorithm.Origin, "olsrd-go lacks %s; it measures links as %s does, whose messages are the same", algorithm.value, ours)
		algorithm.value = ours
	}
	algorithm.copyTo(t.general, "lq_algorithm")
}

func (t *translator) hysteresis() {
	table, use := &table{}, read(&t.scope, boolean, "UseHysteresis")
	if use.value && t.linkQuality {
		t.fail(use.Origin, "hysteresis needs LinkQualityLevel 0; set that, or use no")
	} else if use.value {
		table = t.out.table("hysteresis")
	}
	use.copyTo(table, "enabled")
	read(&t.scope, number, "HystScaling").copyTo(table, "scaling")
	read(&t.scope, number, "HystThrHigh").copyTo(table, "high")
	read(&t.scope, number, "HystThrLow").copyTo(table, "low")
}

func (t *translator) prefixes() {
	for _, st := range slices.Concat(t.blocks("Hna4"), t.blocks("Hna6")) {
		for _, inner := range st.block.statements {
			t.fail(inner.Origin, "cannot stand in %s, which holds only networks", st.Key)
		}
		for pair := range slices.Chunk(st.block.values, 2) {
			at := document.Origin{File: st.File, Line: pair[0].line, Key: st.Key}
			prefix, ok := network(pair)
			switch {
			case !ok:
				t.fail(at, "%s is not a network; use an address and its mask or length, such as 10.1.0.0/24", describe(&statement{args: pair}))
			case prefix.Addr().Is6() != t.ipv6:
				t.warn(at, "is not of this daemon's IpVersion, and is not announced")
			default:
				t.general.add(at, "prefixes", prefix)
			}
		}
	}
}

// network reads an address and its length or, for IPv4, its mask.
func network(pair []token) (netip.Prefix, bool) {
	if len(pair) != 2 {
		return netip.Prefix{}, false
	}
	addr, _ := address.parse(pair[0].text)
	length, ok := integer.parse(pair[1].text)
	if mask, _ := address.parse(pair[1].text); mask.Is4() && addr.Is4() {
		bitmap := binary.BigEndian.Uint32(mask.AsSlice())
		length = int64(bits.OnesCount32(bitmap))
		ok = bitmap<<length == 0
	}
	prefix := netip.PrefixFrom(addr, int(min(length, 255)))
	return prefix, ok && prefix.IsValid()
}
