// Package firewall keeps an isolated node's filter in the kernel, as one table
// of nftables.
package firewall

import (
	"errors"
	"fmt"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/nftables"
	"github.com/mdlayher/netlink"
	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/node"
)

const (
	// TableName is that of the table, in the family inet.
	TableName = "olsrd-go-isolation"
	// checkInterval is how soon a table that someone flushed is put back.
	checkInterval = time.Second
	// socketBuffer holds a whole transaction, and its acknowledgements.
	socketBuffer = 8 << 20
	// answerTimeout is needed because the library waits for an answer to each
	// message, and a kernel without nftables, or short of memory, sends one for all.
	answerTimeout = 10 * time.Second
)

// Firewall writes filters to the kernel, on a goroutine of its own.
type Firewall struct {
	hold time.Duration
	log  *zap.Logger

	wanted  atomic.Pointer[node.Filter]
	changed chan struct{}
	closing chan struct{}
	running sync.WaitGroup

	conn     *nftables.Conn
	socket   *netlink.Conn // that of conn
	patience time.Duration
	// installed is nil if the kernel's table is not known.
	installed *node.Filter
	refused   *node.Filter
}

// Open returns once the interfaces pass no data. A neighbour's hardware address
// is forgotten when it has been silent for hold.
func Open(interfaces []string, hold time.Duration, log *zap.Logger) (*Firewall, error) {
	f := &Firewall{hold: hold, log: log, patience: answerTimeout, changed: make(chan struct{}, 1), closing: make(chan struct{})}
	closed := &node.Filter{Interfaces: interfaces}
	if err := onceLoaded(func() error { return f.install(closed) }); err != nil {
		return nil, fmt.Errorf("isolation needs nftables in the kernel: %w", err)
	}
	f.wanted.Store(closed)
	f.running.Go(f.run)
	return f, nil
}

// Set replaces the filter. It does not wait for the kernel.
func (f *Firewall) Set(filter *node.Filter) {
	f.wanted.Store(filter)
	select {
	case f.changed <- struct{}{}:
	default:
	}
}

// Close removes the table.
func (f *Firewall) Close() error {
	close(f.closing)
	f.running.Wait()
	f.disconnect()
	return Remove()
}

// Remove removes the table if it exists, as it does after a daemon was killed.
func Remove() error {
	conn, err := nftables.New(nftables.WithSockOptions(func(socket *netlink.Conn) error {
		return socket.SetReadDeadline(time.Now().Add(answerTimeout))
	}))
	if err != nil {
		return err
	}
	return onceLoaded(func() error {
		conn.DelTable(conn.AddTable(table()))
		return conn.Flush()
	})
}

func table() *nftables.Table {
	return &nftables.Table{Family: nftables.TableFamilyINet, Name: TableName}
}

func (f *Firewall) run() {
	ticker := time.NewTicker(checkInterval)
	defer ticker.Stop()
	for {
		select {
		case <-f.closing:
			return
		case <-f.changed:
		case <-ticker.C:
			if f.installed != nil && !f.intact() {
				f.log.Warn("someone has removed the rules that isolate this node; putting them back")
				f.installed = nil
			}
		}
		if wanted := f.wanted.Load(); !reflect.DeepEqual(wanted, f.installed) {
			f.enforce(wanted)
		}
	}
}

func (f *Firewall) intact() bool {
	f.expectAnswers()
	rules, err := f.conn.GetRules(table(), &nftables.Chain{Name: "forward"})
	return err == nil && len(rules) > 0
}

// enforce falls back on less than is wanted, never on what was allowed before.
func (f *Firewall) enforce(wanted *node.Filter) {
	err := f.install(wanted)
	if err == nil {
		return
	}
	narrow := &node.Filter{Interfaces: wanted.Interfaces}
	for _, l := range wanted.Links {
		if l.Open {
			narrow.Links = append(narrow.Links, node.FilterLink{Interface: l.Interface, Remote: l.Remote, Open: true})
		}
	}
	if f.install(narrow) != nil {
		err = errors.Join(err, f.install(&node.Filter{Interfaces: wanted.Interfaces}))
	}
	if wanted != f.refused {
		f.refused = wanted
		f.log.Error("the kernel refuses the filter, so less passes than should", zap.Error(err))
	}
}

// install replaces the rules in one transaction.
func (f *Firewall) install(filter *node.Filter) (err error) {
	if f.conn == nil {
		if f.conn, err = nftables.New(nftables.AsLasting(), nftables.WithSockOptions(f.adopt)); err != nil {
			return err
		}
	}
	b := &batch{conn: f.conn, table: f.conn.AddTable(table()), hold: f.hold}
	b.clear(f.installed, filter)
	b.build(filter)
	if err = b.err; err == nil {
		f.expectAnswers()
		err = f.conn.Flush()
	}
	if f.installed = filter; err != nil {
		f.installed = nil
		f.disconnect() // it may hold messages or answers
	}
	return err
}

func (f *Firewall) disconnect() {
	if f.conn != nil {
		_ = f.conn.CloseLasting() // nothing is left to write
		f.conn = nil
	}
}

func (f *Firewall) adopt(socket *netlink.Conn) error {
	f.socket = socket
	return errors.Join(socket.SetReadBuffer(socketBuffer), socket.SetWriteBuffer(socketBuffer))
}

func (f *Firewall) expectAnswers() {
	_ = f.socket.SetReadDeadline(time.Now().Add(f.patience)) // fails only on a closed socket
}
