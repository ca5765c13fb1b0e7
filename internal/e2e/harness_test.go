package e2e

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func TestMain(m *testing.M) {
	// These tests mostly wait for protocol timers, so many can share a core.
	if err := flag.Set("test.parallel", "12"); err != nil {
		panic(err)
	}
	labtest.Main(m)
}

var (
	check = labtest.Check
	await = labtest.Await
)

// mesh is a lab whose nodes are known by number. Its methods fail the test.
type mesh struct {
	*lab.Lab
	t *testing.T
	// daemons has nil for a node that does not run olsrd-go.
	daemons []*lab.Daemon
}

// newMesh builds the network, and starts nothing.
func newMesh(t *testing.T, g *netjson.Graph) *mesh {
	t.Helper()
	return &mesh{Lab: labtest.New(t, g), t: t, daemons: make([]*lab.Daemon, len(g.Nodes))}
}

// formMesh runs olsrd-go on every node, and waits for all routes.
func formMesh(t *testing.T, g *netjson.Graph, config string) *mesh {
	t.Helper()
	m := newMesh(t, g)
	for i := range m.Nodes {
		m.start(i, config)
	}
	m.awaitRoutes()
	return m
}

func (m *mesh) start(node int, config string) {
	m.t.Helper()
	var err error
	m.daemons[node], err = m.Nodes[node].StartDaemon(labtest.Binary(m.t), config)
	check(m.t, err)
	// Commands fail until the socket is there.
	client, err := m.daemons[node].Dial(labtest.Context(m.t))
	check(m.t, err)
	check(m.t, client.Close())
}

func (m *mesh) startStock(node int, config string) {
	m.t.Helper()
	_, err := m.Nodes[node].StartOlsrd(config)
	check(m.t, err)
}

// awaitRoutes waits until all kernels have all routes, and floods reach every node.
func (m *mesh) awaitRoutes() {
	m.t.Helper()
	check(m.t, lab.AwaitRoutes(labtest.Context(m.t), m.Nodes...))
	running := slices.DeleteFunc(slices.Clone(m.daemons), func(d *lab.Daemon) bool { return d == nil })
	check(m.t, lab.AwaitRelays(labtest.Context(m.t), running...))
}

func (m *mesh) awaitRoute(node int, dst netip.Prefix) (route lab.Route) {
	m.t.Helper()
	await(m.t, func() (err error) {
		route, err = m.Nodes[node].Route(dst)
		return err
	})
	return route
}

func (m *mesh) awaitNoRoute(node int, dst netip.Prefix) {
	m.t.Helper()
	await(m.t, func() error {
		routes, err := m.Nodes[node].Routes()
		if slices.ContainsFunc(routes, func(r lab.Route) bool { return r.Destination == dst }) {
			return fmt.Errorf("%v still has a route to %v", m.Nodes[node], dst)
		}
		return err
	})
}

func (m *mesh) ping(from int, to netip.Addr) {
	m.t.Helper()
	_, err := m.Nodes[from].Ping(labtest.Context(m.t), to)
	check(m.t, err)
}

// keepPinging starts a steady ping. The function that it returns fails the test
// if one has been lost.
func (m *mesh) keepPinging(from, to int) (noneLost func()) {
	m.t.Helper()
	pinger, err := m.Nodes[from].StartPinger(m.Nodes[to].Addr, 10*time.Millisecond)
	check(m.t, err)
	m.t.Cleanup(pinger.Close)
	_, err = pinger.AwaitReply(labtest.Context(m.t), time.Time{})
	check(m.t, err)
	since := time.Now()
	return func() {
		m.t.Helper()
		sent, lost, err := pinger.Losses(labtest.Context(m.t), since)
		check(m.t, err)
		if lost > 0 || sent == 0 {
			m.t.Errorf("%d of %d pings were lost", lost, sent)
		}
	}
}

// command returns a command of olsrd-go that talks to the node's daemon.
func (m *mesh) command(node int, args ...string) *exec.Cmd {
	args = append([]string{"--socket", m.daemons[node].Socket}, args...)
	return exec.CommandContext(labtest.Context(m.t), labtest.Binary(m.t), args...)
}

// try runs a command. An error includes what it wrote to standard error.
func (m *mesh) try(node int, stdin []byte, args ...string) (string, error) {
	cmd := m.command(node, args...)
	cmd.Stdin = bytes.NewReader(stdin)
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s on %v: %w: %s", strings.Join(args, " "), m.Nodes[node], err, exit.Stderr)
	}
	return string(out), err
}

func (m *mesh) run(node int, args ...string) string {
	m.t.Helper()
	out, err := m.try(node, nil, args...)
	check(m.t, err)
	return out
}

// awaitJSON repeats a command with --json until its output is as wanted.
func awaitJSON[T any](m *mesh, node int, command, wanted string, ok func(T) bool) (value T) {
	m.t.Helper()
	await(m.t, func() error {
		out, err := m.try(node, nil, append(strings.Fields(command), "--json")...)
		if err != nil {
			return err
		}
		var fresh T
		check(m.t, json.Unmarshal([]byte(out), &fresh))
		if value = fresh; !ok(value) {
			time.Sleep(100 * time.Millisecond) // each try costs a process
			return fmt.Errorf("%s on %v does not show %s:\n%.2000s", command, m.Nodes[node], wanted, out)
		}
		return nil
	})
	return value
}

func (m *mesh) publish(node, service int, payload []byte, args ...string) {
	m.t.Helper()
	_, err := m.try(node, payload, append([]string{"publish", strconv.Itoa(service)}, args...)...)
	check(m.t, err)
}

// background is a command that is still running.
type background struct {
	*exec.Cmd
	mu  sync.Mutex
	out bytes.Buffer
}

func (b *background) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.out.Write(p)
}

// output returns what the command has written so far, to both streams.
func (b *background) output() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.out.String()
}

// startInBackground takes a command whose context ends with the test.
func startInBackground(t *testing.T, cmd *exec.Cmd) *background {
	t.Helper()
	b := &background{Cmd: cmd}
	cmd.Stdout, cmd.Stderr = b, b
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // it was killed, or has been waited for
	return b
}

func (b *background) awaitText(t *testing.T, text string) {
	t.Helper()
	await(t, func() error {
		if out := b.output(); !strings.Contains(out, text) {
			return fmt.Errorf("%v has not printed %q, but:\n%s", b.Args[1:], text, out)
		}
		return nil
	})
}

// expect waits until the command has printed as much as want, which it must equal.
func (b *background) expect(t *testing.T, want ...[]byte) {
	t.Helper()
	whole := string(bytes.Join(want, nil))
	await(t, func() error {
		if out := b.output(); len(out) < len(whole) {
			return fmt.Errorf("%v has printed %d of %d bytes: %.100q", b.Args[1:], len(out), len(whole), out)
		}
		return nil
	})
	if out := b.output(); out != whole {
		t.Errorf("%v printed %d bytes (%.20q), want %d (%.20q)", b.Args[1:], len(out), out, len(whole), whole)
	}
}

// subscribe returns once the service's only subscriber listens. Without further
// arguments it prints raw payloads.
func (m *mesh) subscribe(node, service int, args ...string) *background {
	m.t.Helper()
	if len(args) == 0 {
		args = []string{"--raw"}
	}
	b := startInBackground(m.t, m.command(node, append([]string{"subscribe", strconv.Itoa(service)}, args...)...))
	type row struct{ ID, Listeners int }
	awaitJSON(m, node, "show services", "the subscriber", func(rows []row) bool { return slices.Contains(rows, row{service, 1}) })
	return b
}

func (m *mesh) capture(node int) *lab.Capture {
	m.t.Helper()
	c, err := m.Nodes[node].Mesh().Capture()
	check(m.t, err)
	m.t.Cleanup(c.Close)
	return c
}

// capturedMessages returns the messages that a node has sent so far.
func capturedMessages(t *testing.T, c *lab.Capture, sender *lab.Node) (messages []wire.Message) {
	t.Helper()
	for _, p := range c.Packets() {
		if p.From != sender.Addr {
			continue
		}
		_, rest, err := wire.DecodePacket(p.Data)
		for check(t, err); len(rest) > 0; {
			var message wire.Message
			message, rest, err = wire.NextMessage(wire.FamilyOf(p.From), rest)
			check(t, err)
			messages = append(messages, message)
		}
	}
	return messages
}

// awaitSent waits until a node has sent so many further messages of the types.
func (m *mesh) awaitSent(node, count int, types ...wire.Type) {
	m.t.Helper()
	c := m.capture(node)
	await(m.t, func() error {
		sent := slices.DeleteFunc(capturedMessages(m.t, c, m.Nodes[node]), func(message wire.Message) bool {
			return !slices.Contains(types, message.Type)
		})
		if len(sent) < count {
			return fmt.Errorf("%v has sent %d of %d messages of type %v", m.Nodes[node], len(sent), count, types)
		}
		return nil
	})
}

func randomPayload(size int) []byte {
	payload := make([]byte, size)
	_, _ = rand.Read(payload) // it never fails
	return payload
}
