package kernel

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/jsimonetti/rtnetlink/v2"
	"github.com/mdlayher/netlink"
	"go.uber.org/zap"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// A process that is stopped for longer than ackTimeout finds its deadline passed,
// and leaves the answers in the socket.
func TestAnswersThatWereGivenUpOnAreNotTakenForLaterOnes(t *testing.T) {
	withInterface(t)
	b := &bench{t: t, family: wire.IPv4}
	f, err := openFIB(TableConfig{Family: b.family, Table: testTable, Protocol: 202, Metric: 2})
	labtest.Check(t, err)
	defer func() { labtest.Check(t, f.conn.Close()) }()
	mesh, err := net.InterfaceByName("mesh0")
	labtest.Check(t, err)
	route := entry{destination: b.host(9), gateway: b.addr(2), index: uint32(mesh.Index), metric: 2, table: testTable}

	_, err = f.send([]request{{verb: remove, entry: route}, {verb: create, entry: route}})
	labtest.Check(t, err)
	later := []request{{verb: remove, entry: route}, {verb: remove, entry: route}}
	if f.execute(later); later[0].err != nil || !errors.Is(later[1].err, unix.ESRCH) {
		t.Errorf("removing a route gave %v, and removing it again %v", later[0].err, later[1].err)
	}
}

func TestAnOverflowedListenerSaysSo(t *testing.T) {
	withInterface(t)
	conn, err := subscribe(unix.RTMGRP_IPV4_ROUTE, []bpf.Instruction{pass})
	labtest.Check(t, err)
	labtest.Check(t, conn.SetReadBuffer(1)) // the kernel makes it room for a few
	for n := range 20 {
		ip(t, fmt.Sprintf("route add 192.0.2.%d dev mesh0", n))
	}
	ctx, stop := context.WithCancel(labtest.Context(t))
	defer stop()
	lost := false
	listen(ctx, conn, func(netlink.Message) { stop() }, func() { lost = true })
	if !lost {
		t.Error("notifications were lost without a word")
	}
}

func TestNoAddressIsMissedWhileOthersComeAndGo(t *testing.T) {
	withInterface(t)
	mesh, err := net.InterfaceByName("mesh0")
	labtest.Check(t, err)
	conn, err := rtnetlink.Dial(nil)
	labtest.Check(t, err)
	defer func() { labtest.Check(t, conn.Close()) }()
	address := func(n int, scope uint8) *rtnetlink.AddressMessage {
		local := net.IPv4(10, 0, byte(n>>8), byte(n))
		return &rtnetlink.AddressMessage{
			Family: unix.AF_INET, PrefixLength: 32, Scope: scope, Index: uint32(mesh.Index),
			Attributes: &rtnetlink.AddressAttributes{Address: local, Local: local},
		}
	}
	const lasting = 300 // a listing of several parts
	for n := range lasting {
		labtest.Check(t, conn.Address.New(address(1+n, unix.RT_SCOPE_UNIVERSE)))
	}

	// The kernel lists this scope first, so the others' positions shift.
	fleeting := address(lasting+1, unix.RT_SCOPE_HOST)
	for round := range 200 {
		labtest.Check(t, conn.Address.New(fleeting))
		deleted := make(chan error, 1)
		time.AfterFunc(time.Duration(round)*5*time.Microsecond, func() { deleted <- conn.Address.Delete(fleeting) })
		inv, err := takeInventory(familyOf(wire.IPv4))
		if err := errors.Join(err, <-deleted); err != nil || len(inv.addresses) != lasting {
			t.Fatalf("%d of %d addresses are listed (%v)", len(inv.addresses), lasting, err)
		}
	}
}

// From Linux 6.15 on, a rule with a port has an attribute that rtnetlink refuses.
func TestOthersRulesNeedNotBeUnderstood(t *testing.T) {
	const theirs = "priority 90 ipproto udp dport 53 lookup 1112"
	ip(t, "rule add "+theirs)
	defer ip(t, "rule del "+theirs)
	labtest.Check(t, SetRules(wire.IPv4, 202, []Rule{{100, 1111, ""}}))
	awaitOutput(t, "rule show table 1111", "100: from all lookup 1111 proto 202")
	labtest.Check(t, SetRules(wire.IPv4, 202, nil))
	awaitOutput(t, "rule show table 1111", "")
}

func TestARemovedSourceComesBackWithItsRoutes(t *testing.T) {
	withInterface(t)
	ip(t, "addr add 10.0.0.1/32 dev mesh0")
	table, err := OpenTable(TableConfig{Family: wire.IPv4, Table: 111, Protocol: 202, Metric: 2, Source: netip.MustParseAddr("10.9.9.9")}, zap.NewNop())
	labtest.Check(t, err)
	defer func() { labtest.Check(t, table.Close()) }()
	set := func(destination string) {
		table.Set(Route{netip.MustParsePrefix(destination), netip.MustParseAddr("10.0.0.2"), "mesh0", 1})
	}
	const show, via = "-4 route show table all proto 202", " via 10.0.0.2 dev mesh0 table 111 src 10.9.9.9 metric 2 onlink"
	set("10.0.0.3/32")
	awaitOutput(t, show, "10.0.0.3"+via)
	ip(t, "addr del 10.9.9.9/32 dev lo")
	set("10.0.0.4/32")
	awaitOutput(t, show, "10.0.0.3"+via+" 10.0.0.4"+via)
}
