// Package integration_test drives records and unicast through the command line
// of real daemons.
package integration_test

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const service = 300

func TestMain(m *testing.M) { labtest.Main(m) }

type host struct {
	*lab.Daemon
	t    *testing.T
	node *lab.Node
}

func start(t *testing.T, n *lab.Node) host {
	t.Helper()
	d, err := n.StartDaemon(labtest.Binary(t), "")
	labtest.Check(t, err)
	return host{d, t, n}
}

// publish runs the command, with a file that holds the payload unless that is nil.
func (h host) publish(payload []byte, flags ...string) {
	h.t.Helper()
	_, err := h.Connect(labtest.Context(h.t))
	labtest.Check(h.t, err)
	argv := append([]string{labtest.Binary(h.t), "--socket", h.Socket, "publish", fmt.Sprint(service)}, flags...)
	if payload != nil {
		file := filepath.Join(h.node.Dir, "payload")
		labtest.Check(h.t, os.WriteFile(file, payload, 0o600))
		argv = append(argv, file)
	}
	if out, err := h.node.Output(labtest.Context(h.t), argv...); err != nil {
		h.t.Fatalf("%v: %s", err, out)
	}
}

func (h host) awaitRecords(want map[string][]byte) {
	h.t.Helper()
	ctx, began := labtest.Context(h.t), time.Now()
	client, err := h.Connect(ctx)
	labtest.Check(h.t, err)
	labtest.Await(h.t, func() error {
		resp, err := client.ListRecords(ctx, &topoapi.ListRecordsRequest{Service: service})
		if err != nil {
			return err
		}
		got := map[string][]byte{}
		for _, r := range resp.GetRecords() {
			got[r.GetKey()] = r.GetValue()
		}
		if !maps.EqualFunc(got, want, bytes.Equal) {
			return fmt.Errorf("%v holds %q", h.node, slices.Sorted(maps.Keys(got)))
		}
		return nil
	})
	h.t.Logf("%v held %q after %v", h.node, slices.Sorted(maps.Keys(want)), time.Since(began))
}

func (h host) sendTo(to host, payload []byte) {
	h.t.Helper()
	ctx, began := labtest.Context(h.t), time.Now()
	listener, err := to.Listen(ctx, service)
	labtest.Check(h.t, err)
	h.publish(payload, "--to", to.node.Addr.String())
	_, err = listener.Await(ctx, payload)
	labtest.Check(h.t, err)
	h.t.Logf("a unicast of %d bytes took %v", len(payload), time.Since(began))
}

// restart kills the daemon, and starts it with or without its state directory.
func (h host) restart(keepState bool) {
	h.t.Helper()
	if h.Kill(); !keepState {
		labtest.Check(h.t, os.RemoveAll(h.StateDir))
	}
	labtest.Check(h.t, h.Restart())
}

func noise(size int) []byte {
	payload := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(payload) // it never fails
	return payload
}

func TestOverFiveLossyHops(t *testing.T) {
	t.Parallel()
	l := labtest.New(t, netjson.Line(6))
	var hosts []host
	for _, n := range l.Nodes {
		hosts = append(hosts, start(t, n))
	}
	labtest.Check(t, lab.AwaitRoutes(labtest.Context(t), l.Nodes...))
	for i, n := range l.Nodes[1:] {
		labtest.Check(t, l.Link(l.Nodes[i], n).SetLoss(0.2))
	}
	near, far, big := hosts[0], hosts[5], noise(64<<10)

	near.publish(big, "--key", "big")
	far.awaitRecords(map[string][]byte{"big": big})
	near.sendTo(far, big)

	near.publish([]byte("1"), "--key", "kept")
	near.publish(nil, "--key", "big", "--delete")
	near.restart(true)
	near.publish([]byte("2"), "--key", "later")
	far.awaitRecords(map[string][]byte{"kept": []byte("1"), "later": []byte("2")})

	near.restart(false)
	near.publish([]byte("3"), "--key", "anew")
	far.awaitRecords(map[string][]byte{"anew": []byte("3")})
}

func TestAcrossAStockRelay(t *testing.T) {
	labtest.NeedOlsrd(t)
	t.Parallel()
	l := labtest.New(t, netjson.Line(3))
	near, payload := start(t, l.Nodes[0]), noise(20<<10)
	near.publish(payload, "--key", "early")
	_, err := l.Nodes[1].StartOlsrd("")
	labtest.Check(t, err)
	far := start(t, l.Nodes[2])
	far.awaitRecords(map[string][]byte{"early": payload})

	near.publish(nil, "--key", "early", "--delete")
	far.awaitRecords(nil)
	labtest.Check(t, lab.AwaitRoutes(labtest.Context(t), l.Nodes...))
	near.sendTo(far, payload)
}
