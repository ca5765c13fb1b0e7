package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/daemon"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// runFlags are empty where the configuration file decides.
type runFlags struct {
	file, socket, stateDir, logLevel string
	interfaces, plugins              []string
	medium, mediumAddress            string
}

func newRunCommand(g *globals) *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run [INTERFACE...]",
		Short: "Run the daemon in the foreground",
		Long: "Run the daemon in the foreground, until SIGTERM or SIGINT; SIGHUP reloads the file.\n" +
			"An interface need not exist yet. Interfaces and flags on the command line override\n" +
			"the file's.",
		Example: "  olsrd-go run wlan0\n  olsrd-go run --config /etc/olsrd-go.toml",
		Args:    cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			f.interfaces = args
			if cmd.Flags().Changed("socket") {
				f.socket = g.socket
			}
			return runDaemon(cmd, f)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.file, "config", "", "read the settings from `FILE`")
	flags.StringVar(&f.stateDir, "state-dir", "", "keep state in `DIR` (default /var/lib/olsrd-go, or beside a socket that is not the default)")
	flags.StringArrayVar(&f.plugins, "plugin", nil, "also run the plugin `NAME`; may be repeated")
	flags.StringVar(&f.logLevel, "log-level", "", "log from `LEVEL` up: debug, info (the default), warn or error")
	flags.StringVar(&f.medium, "medium", "", "use the stand-in medium at `PATH` in place of the network")
	flags.StringVar(&f.mediumAddress, "medium-address", "", "the node's `ADDRESS` on the stand-in medium")
	flags.Lookup("medium").Hidden = true
	flags.Lookup("medium-address").Hidden = true
	return cmd
}

func runDaemon(cmd *cobra.Command, f runFlags) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, unix.SIGHUP)
	options, err := f.options()
	if err != nil {
		return err
	}
	shrinkRuntime()
	// A closed log must not end the daemon uncleanly.
	signal.Notify(make(chan os.Signal, 1), unix.SIGPIPE)
	level := zap.NewAtomicLevelAt(options.Config.LogLevel)
	log, endLog := daemon.NewLogger(cmd.ErrOrStderr(), level)
	defer endLog()
	options.Log, options.SetLogLevel, options.Hangups = log, level.SetLevel, hangups
	return daemon.Run(cmd.Context(), options)
}

// shrinkRuntime suits Go to one serial loop with a small heap, unless the
// environment says otherwise.
func shrinkRuntime() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
	_ = unix.Prctl(unix.PR_SET_THP_DISABLE, 1, 0, 0, 0) // fails only where there are no huge pages
}

func (f runFlags) options() (daemon.Options, error) {
	cfg, err := f.config()
	options := daemon.Options{Config: cfg, Version: version(), Medium: f.medium}
	if f.file != "" {
		options.Load = f.config
	}
	if err != nil || f.medium == "" && f.mediumAddress == "" {
		return options, err
	}
	addr, err := netip.ParseAddr(f.mediumAddress)
	if err != nil || f.medium == "" || len(cfg.Interfaces) != 1 || wire.FamilyOf(addr) != cfg.OLSR.Family {
		return options, fmt.Errorf("a stand-in medium needs --medium, an IPv%d --medium-address, and one interface", cfg.OLSR.Family)
	}
	options.MediumAddress = addr
	return options, nil
}

// config lays the flags over the file.
func (f runFlags) config() (cfg config.Config, err error) {
	cfg = config.Default()
	if f.file != "" {
		if cfg, err = config.Load(f.file); err != nil {
			return cfg, err
		}
	}
	if cfg.Interfaces, err = chooseInterfaces(f.interfaces, cfg.Interfaces); err != nil {
		return cfg, err
	}
	if f.logLevel != "" {
		if cfg.LogLevel, err = zapcore.ParseLevel(f.logLevel); err != nil || cfg.LogLevel > zapcore.ErrorLevel {
			return cfg, fmt.Errorf("%q is not a log level; use debug, info, warn or error", f.logLevel)
		}
	}
	for _, name := range f.plugins {
		cfg.Enable(name)
	}
	cfg.API.Socket = cmp.Or(f.socket, cfg.API.Socket)
	cfg.StateDir = cmp.Or(f.stateDir, cfg.StateDir, config.DefaultStateDir(cfg.API.Socket))
	return cfg, nil
}

// chooseInterfaces returns the named interfaces, with any settings that the file
// has for them, or else all of the file's.
func chooseInterfaces(names []string, inFile []config.Interface) ([]config.Interface, error) {
	if len(names) == 0 && len(inFile) == 0 {
		return nil, errors.New("no interface to run on: name one, as in 'olsrd-go run wlan0', or add an [[interface]] table to the file of --config")
	}
	if len(names) == 0 {
		return inFile, nil
	}
	var chosen []config.Interface
	for i, name := range names {
		if !config.IsInterfaceName(name) {
			return nil, fmt.Errorf("%q cannot be an interface's name; a configuration file goes after --config", name)
		}
		if slices.Contains(names[:i], name) {
			continue
		}
		iface := config.Interface{Name: name}
		if j := slices.IndexFunc(inFile, func(c config.Interface) bool { return c.Name == name }); j >= 0 {
			iface = inFile[j]
		}
		chosen = append(chosen, iface)
	}
	return chosen, nil
}
