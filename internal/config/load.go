package config

import (
	"errors"
	"fmt"
	"slices"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/config/olsrdconf"
	"github.com/olsrd-go/olsrd-go/internal/textfile"
)

// Loaded is a configuration, and what else its files and flags say.
type Loaded struct {
	Config
	// Warnings name the settings of olsrd that olsrd-go lacks.
	Warnings document.Errors
	// TOML is the translation of olsrd's files. It is empty if they were TOML.
	TOML string
	// FromOlsrd says that the files, if there are any, have olsrd's format.
	FromOlsrd bool
	// Detaches says that olsrd would go into the background.
	Detaches bool
}

// Load reads the files of a command line, which are all TOML or all olsrd.conf,
// and lays its other flags over them. Warnings are returned even with an error.
func Load(flags olsrdconf.Flags) (Loaded, error) {
	var files []olsrdconf.File
	var tables []*document.Value
	for _, path := range flags.Files {
		text, err := textfile.Read(path)
		if err != nil {
			return Loaded{}, err
		}
		if olsrdconf.Detect(path, text) {
			files = append(files, olsrdconf.File{Name: path, Text: text})
			continue
		}
		root, err := document.Parse(path, text)
		if err != nil {
			return Loaded{}, err
		}
		tables = append(tables, root)
	}
	if len(tables) == 0 {
		return translate(files, flags)
	}
	if len(files) > 0 {
		return Loaded{}, fmt.Errorf("%s is an olsrd.conf, and another file is TOML; use one format", files[0].Name)
	}
	return overlay(tables, flags)
}

// overlay lets olsrd's flags work on TOML, so that an init script can stay.
func overlay(tables []*document.Value, flags olsrdconf.Flags) (Loaded, error) {
	added := flags.Interfaces
	flags.Interfaces = nil // a layer would replace the file's list
	loaded, err := translate(nil, flags, tables...)
	loaded.TOML, loaded.FromOlsrd = "", false
	for _, name := range added {
		if !IsInterfaceName(name) {
			err = errors.Join(err, fmt.Errorf("%q cannot be an interface's name", name))
		} else if !slices.ContainsFunc(loaded.Interfaces, func(i Interface) bool { return i.Name == name }) {
			loaded.Interfaces = append(loaded.Interfaces, Interface{Name: name})
		}
	}
	return loaded, err
}

func translate(files []olsrdconf.File, flags olsrdconf.Flags, below ...*document.Value) (Loaded, error) {
	t, err := olsrdconf.Translate(files, flags)
	if err != nil {
		return Loaded{}, err
	}
	loaded := Loaded{Warnings: t.Warnings, TOML: t.TOML, FromOlsrd: true, Detaches: t.Detaches}
	cfg, err := Default().Apply(append(below, t.Settings)...)
	refused, _ := errors.AsType[document.Errors](err)
	if errs := slices.Concat(t.Errors, refused); len(errs) > 0 {
		for _, pluginErrs := range t.PluginErrors {
			errs = append(errs, pluginErrs...)
		}
		// One line of InterfaceDefaults may be at fault in many interfaces.
		sorted, _ := errors.AsType[document.Errors](append(errs, cfg.pluginErrors()...).Err())
		return loaded, slices.CompactFunc(sorted, func(a, b *document.Error) bool { return a.Error() == b.Error() })
	}
	for i, plugin := range cfg.Plugins {
		own, _ := errors.AsType[document.Errors](plugin.Err)
		if errs := t.PluginErrors[plugin.Name]; len(errs) > 0 {
			cfg.Plugins[i].Err = slices.Concat(errs, own).Err()
		}
	}
	loaded.Config = cfg
	return loaded, nil
}
