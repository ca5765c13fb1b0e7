// Package daemon drives a node with the real clock, sockets, kernel and plugins.
//
// One loop owns the node. Whatever can block has a goroutine of its own, and a
// bounded queue between it and the loop.
package daemon

import (
	"context"
	cryptorand "crypto/rand"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/apiserver"
	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/kernel"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/pluginhost/roster"
	"github.com/olsrd-go/olsrd-go/internal/transport"
)

// Options is what a daemon runs with.
type Options struct {
	// Config must name an interface, the socket and the state directory.
	Config  config.Config
	Version string
	Log     *zap.Logger
	// Load, if set, reads the settings again, for a reload. Each signal on Hangups
	// asks for one, and SetLogLevel, if set, passes its level on to Log.
	Load        func() (config.Config, error)
	Hangups     <-chan os.Signal
	SetLogLevel func(zapcore.Level)
	// Ready, if set, is called once the API answers. Its error ends the daemon.
	Ready func() error
	// Medium, if set, is the socket of a stand-in medium. The daemon is on it as
	// its first interface with MediumAddress, and leaves the kernel alone.
	Medium        string
	MediumAddress netip.Addr
}

type daemon struct {
	Options
	*loop
	state    *stateDir
	listener net.Listener
	udp      *transport.UDP
	sysctls  *kernel.Sysctls
	plugins  *roster.Roster
	// interfaces is nil on a stand-in medium.
	interfaces *interfaces

	watchdogs watchdogs

	// reloading guards Config once the API is served.
	reloading sync.Mutex
	stopping  bool

	parts   []io.Closer // in the order of their start
	fail    context.CancelCauseFunc
	serving sync.WaitGroup
}

// Run runs a daemon until ctx is done, and then leaves the mesh and undoes its
// changes to the kernel.
func Run(ctx context.Context, options Options) error {
	d := &daemon{Options: options, loop: &loop{inbox: transport.NewInbox(), log: options.Log}}
	var failed context.Context
	failed, d.fail = context.WithCancelCause(context.Background())
	defer d.fail(nil)

	err := d.start()
	if err == nil {
		err = d.wait(ctx, failed)
		announceStopping()
		d.endReloads()
		d.Log.Info("leaving the mesh")
		d.leave()
		d.plugins.Close()
	}
	for _, part := range slices.Backward(d.parts) {
		err = errors.Join(err, part.Close())
	}
	d.serving.Wait()
	return err
}

// wait reloads at each hangup, until the daemon is to end.
func (d *daemon) wait(ctx, failed context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-failed.Done():
			return context.Cause(failed)
		case <-d.Hangups:
			_, _ = d.Reload(ctx, nil) // it logs a refusal
		}
	}
}

// start claims all that another daemon may hold before it changes anything, and
// gets the first HELLO under way before it launches the plugins.
func (d *daemon) start() error {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	for _, step := range []func() error{d.openState, d.openSocket, d.openNetwork, d.openFirewall, d.openKernel, d.openRules, d.startLoop, d.watchInterfaces} {
		if err := step(); err != nil {
			return err
		}
	}
	api := apiserver.New(d, d.Log)
	d.parts = append(d.parts, api)
	if err := d.openPlugins(api); err != nil {
		return err
	}
	d.serve(func() error { return api.Serve(d.listener) })
	d.configurePlugins()
	d.Log.Info("running", zap.String("version", d.Version), zap.String("socket", d.Config.API.Socket))
	d.announceReady()
	return nil
}

// serve runs f until its part is closed. If it fails sooner, the daemon ends.
func (d *daemon) serve(f func() error) {
	d.serving.Go(func() {
		if err := f(); err != nil {
			d.fail(err)
		}
	})
}

func (d *daemon) openState() (err error) {
	if d.state, err = openStateDir(d.Config.StateDir); err != nil {
		return err
	}
	d.parts = append(d.parts, d.state)
	saved, err := d.state.load(d.Log)
	if err != nil {
		return err
	}
	// Replay protection counts on no two lives drawing the same numbers.
	var seed [32]byte
	_, _ = cryptorand.Read(seed[:]) // it never fails
	d.node = node.New(d.nodeConfig(), saved, rand.New(rand.NewChaCha8(seed)), d.Log)
	return nil
}

func (d *daemon) openSocket() (err error) {
	if d.listener, err = apiserver.Listen(d.Config.API.Socket, d.Config.API.ReadOnlyGroup); err != nil {
		return err
	}
	d.parts = append(d.parts, closerFunc(func() { _ = d.listener.Close() })) // a server that took it over has closed it
	return nil
}

func (d *daemon) openNetwork() (err error) {
	if d.Medium != "" {
		d.network, err = transport.DialMedium(d.Medium, d.Config.Interfaces[0].Name, d.MediumAddress)
	} else {
		d.udp, err = transport.ListenUDP(d.Config.OLSR.Family)
		d.network = d.udp
	}
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		return fmt.Errorf("UDP port %d is in use; stop the olsrd or olsrd-go that has it (one daemon serves many interfaces)", transport.Port)
	case err != nil:
		return explainPrivilege(err)
	}
	d.parts = append(d.parts, d.network)
	d.serve(func() error { return d.network.Receive(d.inbox) })
	return nil
}

func (d *daemon) openKernel() (err error) {
	if d.Medium != "" {
		d.node.SetInstalled(func(netip.Prefix) bool { return false })
		return nil
	}
	if d.routes, err = kernel.OpenTable(tableConfig(&d.Config), d.Log); err != nil {
		return explainPrivilege(err)
	}
	if d.Config.Kernel.Sysctls {
		d.sysctls = kernel.SetSysctls(d.Config.OLSR.Family, d.state.path(sysctlFile), d.Log)
		d.parts = append(d.parts, d.sysctls)
	}
	d.parts = append(d.parts, d.routes)
	d.node.SetInstalled(d.routes.Installed)
	return nil
}

func (d *daemon) startLoop() error {
	d.saver = startSaver(d.state.store, d.Log)
	d.parts = append(d.parts, d.saver, d.loop)
	d.loop.start()
	return nil
}

func explainPrivilege(err error) error {
	if errors.Is(err, unix.EACCES) || errors.Is(err, unix.EPERM) {
		return fmt.Errorf("%w; run as root, or with CAP_NET_ADMIN and CAP_NET_BIND_SERVICE ('olsrd-go demo' needs neither)", err)
	}
	return err
}

type closerFunc func()

func (f closerFunc) Close() error {
	f()
	return nil
}
