package config

import (
	"errors"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/plugins"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// Plugin is a plugin and its settings.
type Plugin struct {
	Name     string
	Settings sdk.Settings
	// Err says why the plugin cannot run. It is kept apart from other mistakes
	// because a daemon routes on without the plugin.
	Err error
	// Foreign says that Err is only that no bundled plugin has the name. An
	// installed one may have it.
	Foreign bool
	// Off says that the table turns the plugin off.
	Off bool
}

// Enable turns a plugin on with its default settings, unless it is on already.
func (c *Config) Enable(name string) {
	c.enable(name)
	c.isolate()
}

func (c *Config) enable(name string) {
	if c.pluginIndex(name) < 0 {
		_, bundled := plugins.Lookup(name)
		c.Plugins = append(slices.Clone(c.Plugins), Plugin{Name: name, Err: checkPlugin(name, "", nil).Err(), Foreign: !bundled})
	}
}

// AcceptInstalled clears the errors which say that these plugins do not exist.
func (c *Config) AcceptInstalled(names []string) {
	c.Plugins = slices.Clone(c.Plugins)
	for i, p := range c.Plugins {
		if p.Foreign && slices.Contains(names, p.Name) {
			c.Plugins[i].Err = nil
		}
	}
}

// PluginErr lists the mistakes in all plugins' tables, or is nil.
func (c *Config) PluginErr() error { return c.pluginErrors().Err() }

func (c *Config) pluginErrors() (errs document.Errors) {
	for _, plugin := range c.Plugins {
		list, _ := errors.AsType[document.Errors](plugin.Err)
		errs = append(errs, list...)
	}
	return errs
}

func (c *Config) pluginIndex(name string) int {
	return slices.IndexFunc(c.Plugins, func(p Plugin) bool { return p.Name == name })
}

func (c *Config) readPlugin(name string, table *document.Value) document.Errors {
	c.enable(name)
	c.Plugins = slices.Clone(c.Plugins)
	i := c.pluginIndex(name)

	enabled := true
	errs := document.Each(func(key string, v *document.Value) document.Errors {
		if key == "enabled" {
			return document.Bool(&enabled)(v)
		}
		return nil
	})(table)
	_, bundled := plugins.Lookup(name)
	p := &c.Plugins[i]
	p.Foreign, p.Off = !bundled && errs == nil, !enabled && errs == nil
	if errs == nil {
		errs = p.apply(table.Without("enabled"))
	}
	p.Err = errs.Err()
	// An unknown name stays, with its error: it may be a misspelling of a plugin
	// that would otherwise remain on.
	if p.Off && bundled {
		c.Dormant = append(slices.Clone(c.Dormant), *p)
		c.Plugins = slices.Delete(c.Plugins, i, i+1)
	}
	return nil
}

// apply lays a table over the plugin's settings, and checks the result.
func (p *Plugin) apply(table *document.Value) document.Errors {
	earlier, err := document.Parse("earlier settings of "+p.Name, []byte(p.Settings))
	if err != nil {
		return table.Errorf("%v", err)
	}
	table = document.Merge(earlier, table)
	text, err := table.TOML()
	if err != nil {
		return table.Errorf("%v", err)
	}
	p.Settings = sdk.Settings(text)
	return checkPlugin(p.Name, p.Settings, table)
}

// checkPlugin asks a plugin about its settings, which were made from table.
func checkPlugin(name string, settings sdk.Settings, table *document.Value) document.Errors {
	plugin, known := plugins.Lookup(name)
	if !known {
		var names []string
		for _, p := range plugins.Bundled() {
			names = append(names, p.Name)
		}
		return table.Errorf("there is no plugin %q; %s", name, document.Suggest(name, names))
	}
	if _, err := plugin.New(settings); err != nil {
		return locate(err, settings, table)
	}
	return nil
}

// locate moves a plugin's complaints to their lines in the user's file.
func locate(err error, settings sdk.Settings, table *document.Value) (errs document.Errors) {
	if joined, ok := errors.AsType[joinedError](err); ok {
		_, unknownKeys := joined.(*toml.StrictMissingError)
		for _, part := range joined.Unwrap() {
			found := locate(part, settings, table)
			if unknownKeys {
				found[0].Problem = "unknown key; the plugin's README lists its settings"
			}
			errs = append(errs, found...)
		}
		return errs
	}
	if bad, ok := errors.AsType[*sdk.SettingError](err); ok {
		path := strings.Split(strings.NewReplacer("[", ".", "]", "").Replace(bad.Key), ".")
		if v := table.Get(path...); v != nil {
			return v.Errorf("%s", bad.Problem)
		}
		return table.Nearest(path...).Errorf("%v", bad)
	}
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		return explainDecoding(bad, valueAt(bad, settings, table))
	}
	return table.Errorf("%v", err)
}

type joinedError interface {
	error
	Unwrap() []error
}

// valueAt finds the value in table that became the faulty line of settings.
func valueAt(bad *toml.DecodeError, settings sdk.Settings, table *document.Value) *document.Value {
	line, _ := bad.Position()
	generated, _ := document.Parse("", []byte(settings))
	return table.Nearest(generated.PathAt(line)...)
}

// explainDecoding words a type mismatch without the names of Go types.
func explainDecoding(bad *toml.DecodeError, v *document.Value) document.Errors {
	_, goType, _ := strings.Cut(bad.Error(), " of type ")
	for _, kind := range []struct{ prefix, allowed string }{
		{"int", "a whole number"}, {"uint", "a whole number"}, {"float", "a number"},
		{"bool", "true or false, without quotes"}, {"string", "text in quotes"},
		{"[]", "a list in square brackets"}, {"map", "a table"},
	} {
		if !strings.HasPrefix(strings.TrimPrefix(goType, "*"), kind.prefix) {
			continue
		}
		if v.Get("0") != nil && !strings.Contains(bad.Error(), "TOML array") {
			return v.Errorf("an item of the list is not allowed; use %s for each", kind.allowed)
		}
		return v.Want("%s", kind.allowed)
	}
	return v.Errorf("%v is not allowed: %s", v, strings.TrimPrefix(bad.Error(), "toml: "))
}
