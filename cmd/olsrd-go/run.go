package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/signal"
	"slices"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/config/olsrdconf"
	"github.com/olsrd-go/olsrd-go/internal/daemon"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// runFlags are empty where the configuration file decides.
type runFlags struct {
	file, socket, stateDir, logLevel string
	interfaces, plugins              []string
	medium, mediumAddress            string

	olsrd olsrdconf.Flags
	// asOlsrd is set for a command line without a subcommand.
	asOlsrd bool
}

func newRunCommand(g *globals) *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run [INTERFACE...]",
		Short: "Run the daemon in the foreground",
		Long: "Run the daemon in the foreground, until SIGTERM or SIGINT; SIGHUP reloads the file.\n" +
			"An interface need not exist yet. Interfaces and flags on the command line override\n" +
			"the file's, which is TOML or an olsrd.conf. olsrd's flags work too, such as -f FILE,\n" +
			"-i INTERFACE..., -d LEVEL, -nofork and -pidfile FILE.",
		Example: "  olsrd-go run wlan0\n  olsrd-go run --config /etc/olsrd/olsrd.conf",
		Args:    cobra.ArbitraryArgs,

		DisableFlagParsing: true, // runFlags.parse does it
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.parse(cmd, args); err != nil {
				return usageError(cmd, err)
			}
			if cmd.Flags().Changed("help") {
				return cmd.Help()
			}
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
	flags.BoolVar(&f.asOlsrd, asOlsrdFlag, false, "behave as olsrd does: read its default file, and detach")
	flags.Lookup(asOlsrdFlag).Hidden = true
	flags.Lookup("medium").Hidden = true
	flags.Lookup("medium-address").Hidden = true
	return cmd
}

func runDaemon(cmd *cobra.Command, f runFlags) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, unix.SIGHUP)
	loaded, err := f.load()
	if f.asOlsrd && loaded.Detaches && err == nil && !isDetached() {
		printWarnings(cmd.ErrOrStderr(), "", loaded)
		return detach()
	}
	if err != nil {
		return err
	}
	options, err := f.options(loaded.Config)
	if err != nil {
		return err
	}
	shrinkRuntime()
	// Neither a closed log nor a signal that olsrd ignores may end the daemon.
	signal.Notify(make(chan os.Signal, 1), unix.SIGPIPE, unix.SIGUSR1, unix.SIGUSR2)
	level := zap.NewAtomicLevelAt(options.Config.LogLevel)
	log, endLog := daemon.NewLogger(logOutput(cmd), level)
	defer endLog()
	logWarnings(log, loaded)
	if len(f.files()) > 0 {
		options.Load = func() (config.Config, error) {
			if err := checkRereadable(f.files()); err != nil {
				return config.Config{}, err
			}
			loaded, err := f.load()
			logWarnings(log, loaded)
			return loaded.Config, err
		}
	}
	presence := &presence{pidFile: f.olsrd.PIDFile}
	defer presence.withdraw()
	options.Ready = presence.announce
	options.Log, options.SetLogLevel, options.Hangups = log, level.SetLevel, hangups
	ctx, stop := signal.NotifyContext(cmd.Context(), unix.SIGQUIT) // as olsrd does
	defer stop()
	return daemon.Run(ctx, options)
}

func logWarnings(log *zap.Logger, loaded config.Loaded) {
	for _, warning := range loaded.Warnings {
		log.Warn(plain(warning.Error()))
	}
}

func (f runFlags) options(cfg config.Config) (daemon.Options, error) {
	options := daemon.Options{Config: cfg, Version: version(), Medium: f.medium}
	if f.medium == "" && f.mediumAddress == "" {
		return options, nil
	}
	addr, err := netip.ParseAddr(f.mediumAddress)
	if err != nil || f.medium == "" || len(cfg.Interfaces) != 1 || wire.FamilyOf(addr) != cfg.OLSR.Family {
		return options, fmt.Errorf("a stand-in medium needs --medium, an IPv%d --medium-address, and one interface", cfg.OLSR.Family)
	}
	options.MediumAddress = addr
	return options, nil
}

// load lays the flags over the files.
func (f runFlags) load() (cfg config.Loaded, err error) {
	flags := f.olsrd
	flags.Files = f.files()
	// Interfaces that are named here take an olsrd.conf's InterfaceDefaults too.
	named := slices.DeleteFunc(slices.Clone(f.interfaces), func(name string) bool { return !config.IsInterfaceName(name) })
	flags.Interfaces = slices.Concat(named, f.olsrd.Interfaces)
	if cfg, err = config.Load(flags); err != nil {
		return cfg, err
	}
	if len(f.interfaces) > 0 {
		f.interfaces = slices.Concat(f.interfaces, f.olsrd.Interfaces)
	}
	if f.asOlsrd && cfg.OLSR.Family == wire.IPv6 && cfg.API.Socket == systemSocket && f.socket == "" {
		cfg.API.Socket, cfg.StateDir = ipv6Socket, cmp.Or(cfg.StateDir, ipv6StateDir)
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
		return nil, errors.New("no interface to run on: name one, as in 'olsrd-go run wlan0', or in the file of --config")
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
