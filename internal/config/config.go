// Package config reads the daemon's settings from strict TOML. reference.toml
// explains each of them.
package config

import (
	"net/netip"
	"path/filepath"
	"strings"
	"time"

	"go.uber.org/zap/zapcore"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Config holds all settings of one daemon, checked and typed.
type Config struct {
	OLSR       olsr.Config
	Buckets    buckets.Config
	Interfaces []Interface
	Kernel     Kernel
	API        API
	Watchdog   Watchdog
	// StateDir, if empty, is left to [DefaultStateDir].
	StateDir string
	LogLevel zapcore.Level
	// Plugins are those that are turned on.
	Plugins []Plugin
	// Dormant are the bundled plugins whose tables turn them off. A command may
	// still start them.
	Dormant []Plugin
}

// Interface is a network interface to run on, which need not exist yet.
type Interface struct {
	Name        string
	Mode        olsr.Mode
	Multipliers map[netip.Addr]float64
	// Source and Destination, unless zero, replace the addresses that the daemon
	// would choose for its packets.
	Source, Destination netip.Addr
}

// Kernel says how routes are installed.
type Kernel struct {
	Table uint32
	// DefaultTable, unless zero, takes the routes to the internet.
	DefaultTable uint32
	// Each priority, unless zero, adds policy rules: for Table, for DefaultTable
	// from the mesh's interfaces, and for DefaultTable from anywhere.
	RulePriority, MeshRulePriority, DefaultRulePriority uint32
	// Protocol marks the daemon's routes, which are all that it ever removes.
	Protocol uint8
	Metric   uint32
	// HopMetric replaces Metric with each route's number of hops.
	HopMetric bool
	// PreferMainAddress makes that the source of the node's own packets.
	PreferMainAddress bool
	// Sysctls lets the daemon set what forwarding needs.
	Sysctls bool
}

// API says where the daemon listens, and for whom.
type API struct {
	Socket, ReadOnlyGroup string
}

// Watchdog names a file into which the time is written while the daemon works.
type Watchdog struct {
	File     string
	Interval time.Duration
}

const (
	mainTable  = 254
	localTable = 255
	// Neither Linux, iproute2 nor FRR assigns this number.
	defaultProtocol = 202
)

// Default returns the settings of a daemon that has no file.
func Default() Config {
	return Config{
		OLSR:     olsr.DefaultConfig(),
		Buckets:  buckets.DefaultConfig(),
		Kernel:   Kernel{Table: mainTable, Protocol: defaultProtocol, Metric: 2, Sysctls: true},
		API:      API{Socket: topoapi.DefaultSocket()},
		Watchdog: Watchdog{Interval: 5 * time.Second},
		LogLevel: zapcore.InfoLevel,
		Plugins:  []Plugin{{Name: "router"}},
	}
}

// DefaultStateDir lies beside any socket but the system's, so that many daemons
// can run on one machine.
func DefaultStateDir(socket string) string {
	if filepath.Clean(socket) == "/run/olsrd-go/api.sock" {
		return "/var/lib/olsrd-go"
	}
	return strings.TrimSuffix(socket, ".sock") + ".state"
}

// Parse reads the contents of a TOML file. The name is for messages.
func Parse(name string, data []byte) (Config, error) {
	root, err := document.Parse(name, data)
	if err != nil {
		return Config{}, err
	}
	return Default().Apply(root)
}

// Apply returns c with tables of settings laid over it, the last on top. A table
// may lie anywhere in a document, and may be nil. Settings that depend on each
// other are checked once all tables are merged.
//
// The error lists every mistake. Those in plugins' tables alone are no error:
// see [Plugin.Err].
func (c Config) Apply(tables ...*document.Value) (Config, error) {
	merged := document.Merge(tables...)
	c.unisolate()
	schema := c.schema()
	errs := schema.Read(merged)
	explainMisplaced(errs, schema)
	errs = append(errs, c.check(merged, errs)...)
	if len(errs) > 0 {
		return Config{}, append(errs, c.pluginErrors()...).Err()
	}
	c.isolate()
	return c, nil
}

// explainMisplaced spots general settings that were added to the end of a file,
// and so fell into its last table.
func explainMisplaced(errs document.Errors, general document.Fields) {
	for _, e := range errs {
		if general[e.Unknown] != nil {
			e.Problem = "unknown key in this table; it is a general setting, so move it above the first [table]"
		}
	}
}
