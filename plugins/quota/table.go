package quota

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/google/nftables"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/plugins/internal/linklayer"
)

const (
	// TableName is that of the plugin's table, in nftables' family inet.
	TableName = "olsrd-go-quota"
	// maxSenders bounds each set.
	maxSenders = 4096
	// socketBuffer holds a whole transaction, and its acknowledgements.
	socketBuffer = 8 << 20
	// answerTimeout is needed because the library waits for an answer to each
	// message, and a kernel without nftables, or short of memory, sends one for all.
	answerTimeout = 10 * time.Second
)

// table is the plugin's part of nftables. Each of its sets has an element for
// each sender, which the first packet adds and which lapses after a period.
type table struct {
	conn     *nftables.Conn
	socket   *netlink.Conn
	patience time.Duration
	table    *nftables.Table
	// forward is the hook, and meter the chain for packets from the mesh.
	forward, meter *nftables.Chain
	// common and special hold quotas, offered counters, and dropped bare marks.
	common, special, offered, dropped *nftables.Set
	enforced                          policy
}

func openTable(period time.Duration, first policy) (_ *table, err error) {
	t := &table{table: &nftables.Table{Family: nftables.TableFamilyINet, Name: TableName}, patience: answerTimeout}
	t.conn, err = nftables.New(nftables.AsLasting(), nftables.WithSockOptions(func(socket *netlink.Conn) error {
		t.socket = socket
		return errors.Join(socket.SetReadBuffer(socketBuffer), socket.SetWriteBuffer(socketBuffer))
	}))
	if err != nil {
		return nil, err
	}
	if err := t.create(period, first); err != nil {
		return nil, errors.Join(err, t.conn.CloseLasting())
	}
	return t, nil
}

func (t *table) create(period time.Duration, first policy) error {
	t.conn.DelTable(t.conn.AddTable(t.table))
	if err := t.flush(); err != nil {
		return err
	}
	if err := t.addOwned(); errors.Is(err, unix.EOPNOTSUPP) || errors.Is(err, unix.EINVAL) {
		t.conn.AddTable(t.table) // before Linux 5.12
	} else if err != nil {
		return err
	}
	var errs []error
	addSet := func(name string) *nftables.Set {
		set := &nftables.Set{Table: t.table, Name: name, KeyType: nftables.TypeEtherAddr, Dynamic: true, HasTimeout: true, Timeout: period, Size: maxSenders}
		errs = append(errs, t.conn.AddSet(set, nil))
		return set
	}
	t.common, t.special, t.offered, t.dropped = addSet("common"), addSet("special"), addSet("offered"), addSet("dropped")
	t.meter = t.conn.AddChain(&nftables.Chain{Table: t.table, Name: "meter"})
	t.forward = t.conn.AddChain(&nftables.Chain{
		Table: t.table, Name: "forward",
		Type: nftables.ChainTypeFilter, Hooknum: nftables.ChainHookForward, Priority: nftables.ChainPriorityFilter,
	})
	return errors.Join(append(errs, t.install(first))...)
}

// addOwned adds the table as the socket's own. The kernel then removes it however
// the process ends, and a firewall's reload leaves it alone. The library has no
// way to set that flag.
func (t *table) addOwned() error {
	const flagOwner = 0x2
	attributes, err := netlink.MarshalAttributes([]netlink.Attribute{
		{Type: unix.NFTA_TABLE_NAME, Data: []byte(TableName + "\x00")},
		{Type: unix.NFTA_TABLE_FLAGS, Data: binary.BigEndian.AppendUint32(nil, flagOwner)},
	})
	if err != nil {
		return err
	}
	batch := []byte{unix.AF_UNSPEC, unix.NFNETLINK_V0, 0, unix.NFNL_SUBSYS_NFTABLES}
	_, err = t.socket.SendMessages([]netlink.Message{
		{Header: netlink.Header{Type: unix.NFNL_MSG_BATCH_BEGIN, Flags: netlink.Request}, Data: batch},
		{
			Header: netlink.Header{Type: unix.NFNL_SUBSYS_NFTABLES<<8 | unix.NFT_MSG_NEWTABLE, Flags: netlink.Request | netlink.Acknowledge | netlink.Create},
			Data:   append([]byte{unix.NFPROTO_INET, unix.NFNETLINK_V0, 0, 0}, attributes...),
		},
		{Header: netlink.Header{Type: unix.NFNL_MSG_BATCH_END, Flags: netlink.Request}, Data: batch},
	})
	if err == nil {
		_, err = t.socket.Receive()
	}
	return err
}

func (t *table) expectAnswers() {
	_ = t.socket.SetReadDeadline(time.Now().Add(t.patience)) // fails only on a closed socket
}

func (t *table) flush() error {
	t.expectAnswers()
	return t.conn.Flush()
}

func (t *table) read() (map[linklayer.MAC]usage, error) {
	t.expectAnswers()
	offered, err := t.conn.GetSetElements(t.offered)
	if err != nil {
		return nil, err
	}
	dropped, err := t.conn.GetSetElements(t.dropped)
	if err != nil {
		return nil, err
	}
	usages := map[linklayer.MAC]usage{}
	for _, e := range offered {
		if e.Counter != nil {
			usages[linklayer.MAC(e.Key)] = usage{offered: e.Counter.Bytes, rest: e.Expires}
		}
	}
	for _, e := range dropped {
		u := usages[linklayer.MAC(e.Key)]
		u.marked = e.Expires
		usages[linklayer.MAC(e.Key)] = u
	}
	return usages, nil
}

func (t *table) close() error {
	t.conn.DelTable(t.table)
	if err := errors.Join(t.flush(), t.conn.CloseLasting()); err != nil {
		return fmt.Errorf("remove the table %s: %w", TableName, err)
	}
	return nil
}
