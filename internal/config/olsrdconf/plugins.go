package olsrdconf

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
)

// plugin is all LoadPlugin blocks of one name.
type plugin struct {
	document.Origin
	// name is the file's, without directory, "olsrd_" and version.
	name   string
	params []param
	known  []string
	// report takes the mistakes that only this plugin suffers from.
	*report
}

type param struct {
	document.Origin
	key, value string // the key is in lower case
}

// lackingPlugins says what follows from the lack of each.
var lackingPlugins = map[string]string{
	"arprefresh":   "the kernel resolves neighbours by ARP as usual",
	"bmf":          "multicast is not forwarded through this node",
	"dot_draw":     "the monitor plugin's map and NetJSON show the topology",
	"dyn_gw":       "the uplink is not checked, and only Hna4 and Hna6 are announced; a script can call 'olsrd-go prefix announce' and 'withdraw'",
	"dyn_gw_plain": "only Hna4 and Hna6 are announced; a script can call 'olsrd-go prefix announce' and 'withdraw'",
	"httpinfo":     "its page is not served; the monitor plugin has a map",
	"mdns":         "its messages are relayed, but no mDNS enters or leaves the mesh here",
	"p2pd":         "its messages are relayed, but no discovery traffic enters or leaves the mesh here",
	"pud":          "its messages are relayed, but this node sends no position",
	"quagga":       "no routes are exchanged with Quagga",
}

// protectingPlugins are those without which a node would trust what it did not.
var protectingPlugins = map[string]string{
	"secure":   "it would send and accept unsigned packets; once all nodes change together, remove it, convert the file and add [authentication]",
	"mdp":      "it would send and accept unsigned packets; once all nodes change together, remove it, convert the file and add [authentication]",
	"filtergw": "it would use every gateway; remove it, convert the file, and list those to avoid in deny_gateways of [plugins.router]",
}

func (t *translator) plugins() {
	var info []*plugin
	for _, p := range t.loadedPlugins() {
		switch follows, protects := protectingPlugins[p.name]; {
		case protects:
			t.fail(p.Origin, "olsrd-go lacks this plugin, and does not start without it, because %s", follows)
		case infoPorts[p.name] != 0:
			info = append(info, p)
		case p.name == "nameservice":
			t.nameservice(p)
			t.conclude(p, "dns")
		case p.name == "watchdog":
			t.watchdog(p)
		default:
			t.warn(p.Origin, "olsrd-go lacks this plugin; %s", cmp.Or(lackingPlugins[p.name], "the node routes without it"))
		}
	}
	t.monitor(info)
}

// pluginName matches every file, and leaves off a version in any form.
var pluginName = regexp.MustCompile(`^(?:(?:lib)?olsrd_)?((?:_?[a-z][a-z0-9]*)*)`)

func (t *translator) loadedPlugins() (plugins []*plugin) {
	for _, st := range t.blocks("LoadPlugin") {
		if len(st.args) != 1 {
			t.fail(st.Origin, `takes one file's name, as in LoadPlugin "olsrd_txtinfo.so.1.1" { }`)
			continue
		}
		file := path.Base(st.args[0].text)
		name := pluginName.FindStringSubmatch(strings.ToLower(file))[1]
		i := slices.IndexFunc(plugins, func(p *plugin) bool { return p.name == name })
		if i < 0 {
			at := document.Origin{File: st.File, Line: st.Line, Key: fmt.Sprintf("LoadPlugin %q", file)}
			i, plugins = len(plugins), append(plugins, &plugin{Origin: at, name: name, report: &report{}})
		}
		plugins[i].params = append(plugins[i].params, t.params(st)...)
	}
	return plugins
}

func (t *translator) params(load *statement) (params []param) {
	inner := scope{report: t.report, statements: t.inside(load)}
	for _, st := range inner.all("PlParam") {
		if len(st.args) != 2 {
			t.fail(st.Origin, `takes a key and a value, as in PlParam "port" "2006", not %s`, describe(st))
			continue
		}
		key := strings.ToLower(st.args[0].text)
		at := document.Origin{File: st.File, Line: st.Line, Key: fmt.Sprintf("PlParam %q", key)}
		params = append(params, param{at, key, st.args[1].text})
	}
	inner.refuseUnknown()
	return params
}

// every returns the values of a key that may be repeated.
func every[T comparable](p *plugin, k kind[T], key string) (values []setting[T]) {
	p.known = append(p.known, key)
	for _, param := range p.params {
		if param.key != key {
			continue
		}
		if value, ok := k.parse(param.value); ok {
			values = append(values, setting[T]{param.Origin, value, true})
		} else {
			p.fail(param.Origin, "%q is not allowed; use %s", param.value, k.allowed)
		}
	}
	return values
}

// first returns the value of a key. As in olsrd, the first of several wins.
func first[T comparable](p *plugin, k kind[T], key string) (value setting[T]) {
	if values := every(p, k, key); len(values) > 0 {
		return values[0]
	}
	return value
}

// conclude hands a plugin's mistakes to the bundled plugin that stands in for it.
func (t *translator) conclude(p *plugin, bundled string) {
	t.warnOfUnknown(p)
	t.pluginErrors[bundled] = append(t.pluginErrors[bundled], p.errs...)
}

func (t *translator) warnOfUnknown(p *plugin) {
	for _, param := range p.params {
		if !slices.Contains(p.known, param.key) {
			t.warn(param.Origin, "has no effect: olsrd-go's %s has no such parameter", p.name)
		}
	}
}

func (t *translator) watchdog(p *plugin) {
	table := t.out.table("watchdog")
	file := first(p, text, "file")
	table.set(cmp.Or(file.Origin, p.Origin), "file", file.or("/tmp/olsr.watchdog"))
	first(p, number, "interval").copyTo(table, "interval")
	t.warnOfUnknown(p)
	t.errs = append(t.errs, p.errs...)
}
