package config

import (
	"errors"
	"strings"
	"testing"
)

func TestMistakesNameLineKeyValueAndRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"\nwillingness = 9":      `2: willingness: 9 is not allowed; use a whole number from 0 to 7`,
		"willingness = 259":      `1: willingness: 259 is not allowed`,
		"willingness = 3.0":      `1: willingness: 3.0 is not allowed`,
		`fisheye = "yes"`:        `1: fisheye: "yes" is not allowed; use true or false`,
		`dialect = "etx"`:        `1: dialect: "etx" is not allowed; use one of "lq", "rfc3626"`,
		"ip_version = 5":         `1: ip_version: 5 is not allowed; use 4 or 6`,
		`tc_validity = "2h"`:     `1: tc_validity: "2h" is not allowed; use a duration from 62.5ms to 1h6m8s`,
		"tc_interval = nan":      `1: tc_interval: NaN is not allowed`,
		"HelloInterval = 2":      `1: HelloInterval: unknown key; did you mean "hello_interval"?`,
		"[kernel]\nzzz = 1":      `2: kernel.zzz: unknown key; use one of: default_rule_priority, default_table, hop_metric, mesh_rule_priority, metric, prefer_main_address, protocol, rule_priority, sysctls, table`,
		"[api]\nfisheye = true":  `2: api.fisheye: unknown key in this table; it is a general setting, so move it above`,
		"kernel = 1":             `1: kernel: 1 is not allowed; use a table, such as [kernel]`,
		"kernel.protocol = 3":    `1: kernel.protocol: 3 is not allowed; use a whole number from 5 to 255`,
		"kernel.table = 255":     `1: kernel.table: 255 is the kernel's local table`,
		"\nhello_interval = 2s":  `2: not valid TOML`,
		"dialect = lq":           `need quotes`,
		"fisheye =\u00a0true":    `special space character`,
		"dialect = “lq”":         `use straight quotes`,
		"fisheye=true\nfisheye=": `2: not valid TOML`,

		"[buckets]\nfragment_threshold = 127":    `2: buckets.fragment_threshold: 127 is not allowed; use a size from 128 to 65000`,
		"[buckets.budgets]\n0 = 500":             `2: buckets.budgets.0: unknown key; use a service's ID, from 1 to 65535`,
		"[buckets.limits]\nrecords = \"128KiB\"": `2: buckets.limits.records: records (131072) is less than records_per_origin`,

		"hello_interval = 30": `1: hello_interval: hello_validity (20s) is shorter than hello_interval (30s)`,
		"tc_redundancy = 0":   `1: tc_redundancy: a TC redundancy of 0 needs dialect = "rfc3626"`,
		"\n[hysteresis]":      `2: hysteresis: hysteresis needs dialect = "rfc3626"`,

		"dialect = 'rfc3626'\nhysteresis.high = 0.1": `2: hysteresis.high: low (0.3) is above high (0.1)`,
		"dialect = 'rfc'\ntc_redundancy = 0":         `1: dialect: "rfc" is not allowed`,

		`prefixes = "10.0.0.0/8"`:                      `1: prefixes: "10.0.0.0/8" is not allowed; use a list, such as [`,
		"prefixes = [\n'10.0.0.0/8',\n'10.1.0.1/24']":  `3: prefixes: 10.1.0.1/24 has host bits set; the network is 10.1.0.0/24`,
		"prefixes = ['224.0.0.0/24']":                  `1: prefixes: 224.0.0.0/24 is a loopback, link-local, multicast or reserved range`,
		"prefixes = ['0.0.0.0/0',\n'fd00::/64']":       `2: prefixes: fd00:: is IPv6, but ip_version is 4`,
		"main_address = '127.0.0.1'":                   `1: main_address: "127.0.0.1" is not allowed`,
		"ip_version = 6\nmain_address = '10.0.0.1'":    `2: main_address: 10.0.0.1 is IPv4, but ip_version is 6`,
		"[interface]\nname = 'a'":                      `1: interface: a table is not allowed; use a list, such as an [[interface]]`,
		"[[interface]]\nname = 'a'\n[[interface]]":     `3: interface: has no name`,
		"[[interface]]\nname = 'a b'":                  `2: interface.name: "a b" is not allowed`,
		"interface = [{name = 'a'},\n{name = 'a'}]":    `2: interface.name: "a" is listed twice`,
		"[[interface]]\nname='a'\nmultipliers.x = 1":   `3: interface.multipliers.x: unknown key; use default, or a neighbour's address`,
		"[[interface]]\nmultipliers.'10.0.0.2' = 1.5":  `2: interface.multipliers."10.0.0.2": 1.5 is not allowed; use a number from 0 to 1`,
		"\n[plugins.ruoter]\nenabled = false":          `2: plugins.ruoter: there is no plugin "ruoter"; did you mean "router"?`,
		"[plugins.router]\ndeny_gateways = [1]":        `2: plugins.router.deny_gateways: an item of the list is not allowed; use text in quotes`,
		"[plugins.router]\nenabled = 0":                `2: plugins.router.enabled: 0 is not allowed; use true or false`,
		"[plugins.router]\n\nzzz = 1\nenabled = true":  `3: plugins.router.zzz: unknown key`,
		"[plugins.router]\n\n[plugins.router.sub]\n":   `3: plugins.router.sub: unknown key`,
		"[plugins.router]\n\ndeny_gateways = 'x'":      `3: plugins.router.deny_gateways: "x" is not allowed; use a list`,
		"[plugins.router]\n\ndeny_gateways = ['nope']": `3: plugins.router.deny_gateways: "nope" is not an IP address`,
	} {
		cfg, err := Parse("f.toml", []byte(text))
		if err = errors.Join(err, cfg.PluginErr()); err == nil {
			t.Errorf("%q was accepted", text)
		} else if got := err.Error(); !strings.HasPrefix(got, "f.toml, line ") || !strings.Contains(got, want) || strings.Contains(got, "\n") {
			t.Errorf("%q:\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestAllMistakesComeAtOnceInOrder(t *testing.T) {
	_, err := Parse("f", []byte("willingness = 9\r\nprefixes = ['x', 'fd00::/8']\r\nbogus = 1\r\n[plugins.nope]\r\n[api]\r\nsocket = ''"))
	if err == nil {
		t.Fatal("accepted")
	}
	var lines string
	for message := range strings.Lines(err.Error()) {
		lines += strings.TrimPrefix(message, "f, line ")[:1]
	}
	if lines != "122346" {
		t.Errorf("got\n%v", err)
	}
}
