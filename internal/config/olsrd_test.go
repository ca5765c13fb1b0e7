package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/config/olsrdconf"
	"github.com/olsrd-go/olsrd-go/internal/textfile"
)

// loadOlsrd reads the text of an olsrd.conf, and olsrd's flags.
func loadOlsrd(text string, args ...string) (Loaded, error) {
	flags, _, err := olsrdconf.ParseFlags(args)
	if err != nil {
		return Loaded{}, err
	}
	loaded, err := translate([]olsrdconf.File{{Name: "olsrd.conf", Text: []byte(text)}}, flags)
	return loaded, errors.Join(err, loaded.PluginErr())
}

func loadFile(t *testing.T, name string, data []byte, flags olsrdconf.Flags) (Loaded, error) {
	t.Helper()
	flags.Files = []string{filepath.Join(t.TempDir(), name)}
	if err := os.WriteFile(flags.Files[0], data, 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(flags)
}

// expectMeaning checks both the settings and their conversion against a TOML file.
func expectMeaning(t *testing.T, loaded Loaded, err error, toml string) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	want := mustParse(t, "the expected settings", toml)
	if d := diff(want, loaded.Config) + diff(want, mustParse(t, "the conversion", loaded.TOML)); d != "" {
		t.Error(d)
	}
}

func TestOlsrdSample(t *testing.T) {
	sample := readFile(t, "testdata/olsrd.conf")
	utf16LE := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(sample)) {
		utf16LE = append(utf16LE, byte(unit), byte(unit>>8))
	}
	for name, data := range map[string]string{
		"plain": sample, "mark": "\ufeff" + sample, "CR LF": strings.ReplaceAll(sample, "\n", "\r\n"),
		"UTF-16": string(utf16LE), "Latin-1": strings.ReplaceAll(sample, "ü", "\xfc"),
	} {
		t.Run(name, func(t *testing.T) {
			loaded, err := loadFile(t, "settings", []byte(data), olsrdconf.Flags{})
			expectMeaning(t, loaded, errors.Join(err, loaded.PluginErr()), readFile(t, "testdata/olsrd.toml"))
			var warned []string
			for _, w := range loaded.Warnings {
				warned = append(warned, w.Key)
			}
			if got, want := strings.Join(warned, ", "), `Pollrate, SmartGateway, PlParam "lat", LoadPlugin "olsrd_arprefresh.so.0.1"`; got != want {
				t.Errorf("warned of %s, want %s", got, want)
			}
		})
	}
}

func TestOlsrdForms(t *testing.T) {
	const a = "\n[[interface]]\nname = 'a'\n"
	for _, c := range []struct{ conf, flags, toml, warning string }{
		{"", "", "", ""},
		{`Interface "a"{}Hna4{}Hna6{}InterfaceDefaults{}IpcConnect{}`, "", a, ""},
		{"Willingness\n# comment\n0x1 Willingness 07;", "", "willingness = 7", ""},
		{"Hna4 { 10.1.0.0 255.255.0.0 10.2.0.0 / 24 0.0.0.0 0.0.0.0 }\nHna4 { 10.1.0.0/16 }", "", "prefixes = ['10.1.0.0/16', '10.2.0.0/24', '0.0.0.0/0']", ""},
		{"Hna6 {\nfd01:: 64\nfd02::/48 }\nHna4 { 10.0.0.0/8 }", "-ipv6", "ip_version = 6\nprefixes = ['fd01::/64', 'fd02::/48']", "line 4: Hna4"},
		{`InterfaceDefaults { Mode "ether" HelloValidityTime 600.0 }`, "-i a -d 2", "log_level = 'debug'\nhello_validity = 600" + a + "mode = 'ether'", ""},
		{`Interface "a" { Mode "silent" } InterfaceDefaults { Mode "ether" }`, "-i a", a + "mode = 'silent'", ""},
		{`Interface "a" { Mode "fast" }`, "", a, `"fast"`},
		{`Interface "a" { TcInterval 0.5 TcValidityTime 9000.0 } LinkQualityFishEye 1`, "", "tc_interval = 0.5\ntc_validity = 3968" + a, ""},
		{`Interface "a" { HelloInterval 6.0 HelloValidityTime 60.0 } Interface "b" { HelloValidityTime 60.0 }`, "", "hello_validity = 60" + a + "[[interface]]\nname = 'b'", "all use 2 s"},
		{`Interface "a:1" { IPv4Src 10.0.0.1 Ip4Broadcast 0.0.0.0 IPv6Multicast ff02::1 }`, "", a + "source = '10.0.0.1'", ""},
		{`IpVersion 6 Interface "a" { IPv6Src fd00::1 IPv6Multicast ff02::1 }`, "", "ip_version = 6" + a + "source = 'fd00::1'\ndestination = 'ff02::1'", ""},
		{`Interface "a" { LinkQualityMult default 0.0 LinkQualityMult 10.0.0.2 0.5 }`, "", a + "multipliers = {default = 1, '10.0.0.2' = 0.5}", ""},
		{"UseHysteresis yes HystThrLow 0.2 LinkQualityLevel 2", "-lql 0", "dialect = 'rfc3626'\nhysteresis.low = 0.2", ""},
		{"UseHysteresis no HystThrLow 0.2 SmartGateway no SmartGatewaySpeed 1 2 UseNiit no TosValue 192 RtProto 0", "", "", ""},
		{`LinkQualityAlgorithm "ETX_FPM"`, "", "", "etx_fpm"},
		{"SmartGateway yes", "", "kernel = {default_table = 223, mesh_rule_priority = 32776, default_rule_priority = 32796}", "tunnels"},
		{"RtTable 111", "", "kernel = {table = 111, default_table = 254}", ""},
		{"RtProto 3 RtTable auto RtTablePriority none", "", "", "202"},
		{"", "-lqnt 0.5", "plugins.router.gateway_threshold = 0.5", ""},
		{"", "-hint 1.0", "", "-hint"},
		{`LoadPlugin "olsrd_unheard_of.so" { PlParam "a" "b" }`, "", "", "olsrd_unheard_of.so"},
		{`LoadPlugin "olsrd_watchdog.so.0.1"{PlParam"FILE""/a"PlParam "file" "/b"}`, "", "watchdog.file = '/a'", ""},
		{`LoadPlugin "/usr/lib/olsrd_watchdog.so.9" { PlParam "file" "/a" }`, "", "watchdog.file = '/a'", ""},
	} {
		t.Run(c.conf+c.flags, func(t *testing.T) {
			loaded, err := loadOlsrd(c.conf, strings.Fields(c.flags)...)
			expectMeaning(t, loaded, err, c.toml)
			if w := loaded.Warnings; len(w) != min(len(c.warning), 1) || !strings.Contains(w.Error(), c.warning) {
				t.Errorf("warned %q, want %q", w, c.warning)
			}
		})
	}
}

func TestOlsrdMistakes(t *testing.T) {
	for conf, want := range map[string]string{
		"\nWillingness 9":                                  "line 2: Willingness: 9 is not allowed; use a whole number from 0 to 7",
		"Willingness -1":                                   `Willingness: "-1" is not allowed`,
		"Willingness":                                      "takes one value, not none",
		"willingness 3":                                    `did you mean "Willingness"?`,
		"HelloInterval 2.0":                                "unknown keyword in this place",
		"MainIp 10.0.0.1 IpVersion 6":                      "MainIp: 10.0.0.1 is IPv4",
		"Hna4 {\n10.0.0.0/8\n10.0.0.1/8 }":                 "line 3: Hna4: ",
		"Hna4 { 10.0.0.0 255.0.255.0 }":                    "is not a network",
		"Hna4 { 10.0.0.0 }":                                "is not a network",
		`Interface "a"`:                                    "needs a block",
		`Interface "a:1" {}`:                               "IPv4Src",
		`Interface "a {}`:                                  "string is not closed",
		"Interface \"a\" {\nHna4 {}":                       "line 1: Interface: its block is not closed",
		"}":                                                "belongs to no keyword",
		`Interface "a" "b" { IPv4Src 127.0.0.1 }`:          "IPv4Src: ",
		"InterfaceDefaults { HelloInterval 2,5 }":          `not "2 5"`,
		"UseHysteresis yes":                                "LinkQualityLevel 0",
		"TcRedundancy 1":                                   "use 2",
		"OlsrPort 699":                                     "only on port 698",
		"NatThreshold 2.0":                                 "NatThreshold: 2 is not allowed",
		`LoadPlugin "/usr/lib/olsrd_secure.so.0.6" {}`:     "unsigned packets",
		`LoadPlugin "libolsrd_secure-0.6.so" {}`:           "unsigned packets",
		`LoadPlugin "olsrd_filtergw.so.0.1" {}`:            "deny_gateways",
		`LoadPlugin "txtinfo" { PlParam "accept" "all" }`:  `PlParam "accept": "all" is not allowed; use an IP address`,
		`LoadPlugin "nameservice" { PlParam "name" "a b"}`: `PlParam "name": "a b" is not a valid name`,
	} {
		_, err := loadOlsrd(conf)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "olsrd.conf, line ") || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s: got %v, want one error with %q", conf, err, want)
		}
	}
}

func TestOlsrdPluginMistakeLeavesRouting(t *testing.T) {
	loaded, err := loadFile(t, "olsrd.conf", []byte(`LoadPlugin "olsrd_txtinfo.so.1.1" { PlParam "port" "http" }`), olsrdconf.Flags{})
	if err != nil || len(loaded.Plugins) != 2 || loaded.Plugins[0].Err != nil || loaded.Plugins[1].Err == nil {
		t.Errorf("got %+v, %v", loaded.Plugins, err)
	}
}

func TestOlsrdThousandInterfaces(t *testing.T) {
	conf := "Interface"
	for i := range 1000 {
		conf += fmt.Sprintf(` "tun%d"`, i)
	}
	loaded, err := loadOlsrd(conf + `{ Mode "ether" Weight 1 }`)
	if err != nil || len(loaded.Interfaces) != 1000 || loaded.Interfaces[999].Mode.String() != "ether" || len(loaded.Warnings) != 1 {
		t.Errorf("got %d interfaces and %d warnings (%v)", len(loaded.Interfaces), len(loaded.Warnings), err)
	}
}

func TestOlsrdFlagsOnTOML(t *testing.T) {
	flags, _, _ := olsrdconf.ParseFlags(strings.Fields("-i a b -d 3"))
	const a = "[[interface]]\nname = 'a'\nmode = 'ether'\n"
	loaded, err := loadFile(t, "olsrd.conf", []byte(a), flags)
	if d := diff(mustParse(t, "f", "log_level = 'debug'\n"+a+"[[interface]]\nname = 'b'"), loaded.Config); err != nil || d != "" {
		t.Error(err, d)
	}
}

func TestOlsrdLayoutDoesNotMatter(t *testing.T) {
	tokens := strings.Fields(`IpVersion 6 MainIp fd00::1 Hna6 { fd01:: 64 } Interface "a" "b" { Mode "ether" LinkQualityMult default 0.5 } SmartGateway no`)
	want, _ := loadOlsrd(strings.Join(tokens, " "))
	rapid.Check(t, func(t *rapid.T) {
		var text string
		for _, token := range tokens {
			text += token + rapid.SampledFrom([]string{" ", "\t", "\n", "\n\n  ", "# \"{ Willingness 1\n", "\u00a0"}).Draw(t, "gap")
		}
		if got, err := loadOlsrd(text); err != nil || got.TOML != want.TOML {
			t.Fatalf("got %s (%v), want %s", got.TOML, err, want.TOML)
		}
	})
}

func TestPackagedSample(t *testing.T) {
	sample := readFile(t, "../../packaging/olsrd-go.toml")
	mustParse(t, "the sample", sample)
	mustParse(t, "the sample, uncommented", commentedSetting.ReplaceAllString(sample, "$1"))
}

var commentedSetting = regexp.MustCompile(`(?m)^# (\w+ = |\[)`)

// FuzzOlsrd checks that each mistake has its line, and that the conversion of a
// file without one means the same.
func FuzzOlsrd(f *testing.F) {
	f.Add([]byte(readFile(f, "testdata/olsrd.conf")), "")
	f.Add([]byte("DebugLevel 1"), "-i a b -d 0 -ipv6 -ipc -lql 2 -hint 1 -nofork")
	f.Add([]byte(`IpVersion 6 Interface "a\" { IPv6Src ::/0 } Hna6 { :: 0 } LinkQualityLevel 0 UseHysteresis yes`), "")
	f.Fuzz(func(t *testing.T, data []byte, flags string) {
		text, err := textfile.Decode(data)
		if err != nil {
			return
		}
		loaded, err := loadOlsrd(string(text), strings.Fields(flags)...)
		if err == nil {
			expectMeaning(t, loaded, nil, loaded.TOML)
		}
		list, _ := errors.AsType[document.Errors](err)
		for _, e := range list {
			if inFlags := flags != "" && e.File == "the command line"; !inFlags && (e.File != "olsrd.conf" || e.Line < 1) {
				t.Errorf("no place in: %v", e)
			}
		}
	})
}
