package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mdlayher/packet"
	"github.com/miekg/dns"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
)

const magneticConfig = "[plugins.magnetic]\n"

func (m *mesh) magnetic(node int) *magnetic.Client {
	m.t.Helper()
	client, err := m.daemons[node].Connect(labtest.Context(m.t))
	check(m.t, err)
	return magnetic.NewClient(client)
}

// awaitProvider returns how long it took until a query reached the provider.
func (m *mesh) awaitProvider(client *magnetic.Client, service string, provider int) time.Duration {
	m.t.Helper()
	start := time.Now()
	await(m.t, func() error {
		reply, err := client.Query(labtest.Context(m.t), magnetic.Query{Service: service, Ping: true})
		if reply.Provider != m.Nodes[provider].Addr {
			return errors.Join(fmt.Errorf("%v answers, not %v", reply.Provider, m.Nodes[provider]), err)
		}
		return nil
	})
	return time.Since(start).Round(time.Millisecond)
}

func TestMagneticInALongChain(t *testing.T) {
	t.Parallel()
	const last = 12
	m := formMesh(t, netjson.Line(last+1), magneticConfig)
	if _, err := m.try(0, nil, "magnetic", "ping", "printer"); err == nil || !strings.Contains(err.Error(), "nobody provides printer") {
		t.Errorf("a ping for nothing: %v", err)
	}
	m.run(last, "magnetic", "provide", "printer(form=A4)", "--reply", "ready")
	client := m.magnetic(0)
	m.awaitProvider(client, "printer", last)

	var wire *packet.Conn
	check(t, m.Nodes[6].Do(func() error {
		iface, err := net.InterfaceByName(m.Nodes[6].Mesh().Name)
		if err == nil {
			wire, err = packet.Listen(iface, packet.Raw, frame.EtherType, nil)
		}
		return err
	}))
	defer func() { check(t, wire.Close()) }()
	out := m.run(0, "magnetic", "ping", "service=printer(form=A4)", "--json", "--count", "2", "--interval", "10ms", "--size", "20000")
	want := fmt.Sprintf(`{"provider":"%v",`, m.Nodes[last])
	if strings.Count(out, want) != 2 || strings.Count(out, `"hops":12,`) != 2 || strings.Count(out, "\n") != 2 {
		t.Errorf("ping printed:\n%s", out)
	}
	seen := make([]byte, 2000)
	check(t, wire.SetReadDeadline(time.Now().Add(time.Second)))
	if n, _, err := wire.ReadFrom(seen); err != nil || !bytes.HasPrefix(seen[12:n], []byte{0x08, 0xff, 0x10, 3}) {
		t.Errorf("on the wire: % x, %v", seen[:16], err)
	}
	if out := m.run(0, "magnetic", "query", "printer", "hello"); out != "ready" {
		t.Errorf("query printed %q", out)
	}

	type field struct {
		Potential float32
		NextHop   netip.Addr `json:"next_hop"`
	}
	awaitField := func(potential float32, next int) {
		want := field{potential, m.Nodes[next].Addr}
		awaitJSON(m, 4, "magnetic field printer", fmt.Sprint(want), func(f field) bool { return f == want })
	}
	m.run(0, "magnetic", "provide", "printer")
	awaitField(1./4+1./8, 3)
	m.run(last, "magnetic", "provide", "printer", "--capacity", "10")
	awaitField(1./4+10./8, 5)

	client = m.magnetic(4)
	m.awaitProvider(client, "printer", last)
	check(t, m.magnetic(last).Withdraw(labtest.Context(t), "printer"))
	t.Logf("after a withdrawal 8 hops away, queries reach the next provider in %v", m.awaitProvider(client, "printer", 0))
	m.run(last, "magnetic", "provide", "printer", "--capacity", "10")
	m.awaitProvider(client, "printer", last)
	check(t, m.Link(m.Nodes[last-1], m.Nodes[last]).Cut())
	t.Logf("after a silent death, in %v", m.awaitProvider(client, "printer", 0))
}

func TestMagneticProgramsInIPv6(t *testing.T) {
	t.Parallel()
	m := formMesh(t, netjson.Line(3).IPv6(), lab.IPv6Config+magneticConfig)
	anycast := netip.MustParseAddr("fd99::1")
	ctx, stop := context.WithCancel(labtest.Context(t))
	defer stop()
	served := make(chan error, 1)
	provider, client := m.magnetic(2), m.magnetic(0)
	go func() {
		served <- provider.Serve(ctx, magnetic.Offer{Service: "shout", Address: anycast}, func(_ context.Context, r magnetic.Request) ([]byte, error) {
			if len(r.Data) == 0 {
				return nil, errors.New("say something")
			}
			return bytes.ToUpper(r.Data), nil
		})
	}()
	m.awaitProvider(client, "shout", 2)
	session := client.Session(magnetic.Query{Service: "shout"})
	shout := func() error {
		reply, err := session.Query(ctx, []byte("hello"))
		if err == nil && string(reply.Data) != "HELLO" {
			t.Errorf("got %+v", reply)
		}
		return err
	}
	check(t, shout())
	if _, err := session.Query(ctx, nil); err == nil || !strings.Contains(err.Error(), "say something") {
		t.Errorf("the program's error arrived as %v", err)
	}
	m.awaitRoute(0, lab.Host(anycast))
	m.awaitRoute(1, lab.Host(anycast))
	m.ping(0, anycast)

	var plugins []struct {
		Name string
		PID  int
	}
	check(t, json.Unmarshal([]byte(m.run(2, "plugin", "list", "--json")), &plugins))
	for _, p := range plugins {
		if p.Name == magnetic.Name {
			check(t, syscall.Kill(p.PID, syscall.SIGKILL))
		}
	}
	await(t, shout)

	stop()
	if err := <-served; !errors.Is(err, context.Canceled) {
		t.Errorf("Serve ended with %v", err)
	}
	awaitJSON(m, 0, "magnetic list", "no instance", func(list []magnetic.Listing) bool { return len(list) == 0 })
}

// serveName runs a web server in a node, which answers with the node's address.
func (m *mesh) serveName(node int) *http.Server {
	var listener net.Listener
	check(m.t, m.Nodes[node].Do(func() (err error) {
		listener, err = net.Listen("tcp4", ":80")
		return err
	}))
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, m.Nodes[node]) })}
	go func() { _ = server.Serve(listener) }() // until it is closed
	m.t.Cleanup(func() { _ = server.Close() })
	return server
}

func (m *mesh) awaitWebServer(from int, at netip.Addr, want int) {
	m.t.Helper()
	await(m.t, func() error {
		return m.Nodes[from].Do(func() error {
			conn, err := net.DialTimeout("tcp", netip.AddrPortFrom(at, 80).String(), time.Second)
			if err != nil {
				return err
			}
			fmt.Fprint(conn, "GET / HTTP/1.0\r\n\r\n")
			_ = conn.SetDeadline(time.Now().Add(time.Second)) // reading would fail too
			page, err := io.ReadAll(conn)
			if !strings.HasSuffix(string(page), "\r\n"+m.Nodes[want].String()) {
				err = errors.Join(fmt.Errorf("%v got %q, not the page of %v", m.Nodes[from], page, m.Nodes[want]), err)
			}
			return errors.Join(err, conn.Close())
		})
	})
}

func TestMagneticAnycast(t *testing.T) {
	t.Parallel()
	// The client 2 lies between the providers 0 and 4. Node 5, beside it, lacks the plugin.
	m := newMesh(t, netjson.New(6, [2]int{0, 1}, [2]int{1, 2}, [2]int{2, 3}, [2]int{3, 4}, [2]int{2, 5}))
	anycast := netip.MustParseAddr("10.99.0.1")
	for i := range 5 {
		m.start(i, dnsConfig(fmt.Sprint("node", i))+fmt.Sprintf("[plugins.magnetic.types.wiki]\naddress = %q\n", anycast))
	}
	m.start(5, dnsConfig("node5"))
	m.awaitRoutes()
	weak, strong := m.serveName(0), m.serveName(4)
	m.run(0, "magnetic", "provide", "wiki", "--check", "tcp://127.0.0.1:80")
	m.awaitWebServer(2, anycast, 0)
	m.run(4, "magnetic", "provide", "wiki", "--capacity", "10", "--check", "http://127.0.0.1/")
	m.awaitWebServer(2, anycast, 4)
	m.awaitWebServer(5, anycast, 4)
	m.awaitAnswer(dns.TypeA, "wiki.mesh", anycast)

	check(t, strong.Close())
	m.awaitWebServer(2, anycast, 0)
	m.awaitWebServer(4, anycast, 0)
	if out := m.run(4, "magnetic", "list"); !strings.Contains(out, "unhealthy") {
		t.Errorf("list printed:\n%s", out)
	}
	check(t, weak.Close())
	m.awaitAnswer(dns.TypeA, "wiki.mesh", noSuchName)
	m.serveName(4)
	m.awaitWebServer(0, anycast, 4)

	check(t, m.daemons[4].Stop(labtest.Context(t)))
	if err := m.Nodes[4].Do(func() error {
		_, err := net.Listen("tcp", netip.AddrPortFrom(anycast, 81).String())
		return err
	}); !errors.Is(err, syscall.EADDRNOTAVAIL) {
		t.Errorf("the address outlasts the daemon: %v", err)
	}
}

// openTunnel gives a node the interface tun0, which has no Ethernet header.
func (m *mesh) openTunnel(node int, addr netip.Addr) (device *os.File) {
	err := m.Nodes[node].Do(func() error {
		fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
		if err != nil {
			return err
		}
		request, _ := unix.NewIfreq("tun0") // the name is short enough
		request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
		err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
		device = os.NewFile(uintptr(fd), "tun0")
		m.t.Cleanup(func() { _ = device.Close() })
		return err
	})
	if _, missing := exec.LookPath("ip"); err != nil || missing != nil {
		m.t.Skipf("this needs a TUN device and iproute2: %v", errors.Join(err, missing))
	}
	for _, command := range []string{fmt.Sprintf("ip address add %v/24 dev tun0", addr), "ip link set tun0 mtu 1280 up"} {
		_, err := m.Nodes[node].Output(labtest.Context(m.t), strings.Fields(command)...)
		check(m.t, err)
	}
	return device
}

func TestMagneticCrossesATunnelInUDP(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.New(3, [2]int{0, 1}))
	near, far := m.openTunnel(1, netip.MustParseAddr("10.88.0.1")), m.openTunnel(2, netip.MustParseAddr("10.88.0.2"))
	// Each read is one packet. The copying ends when the devices are closed.
	go func() { _, _ = io.Copy(struct{ io.Writer }{near}, struct{ io.Reader }{far}) }()
	go func() { _, _ = io.Copy(struct{ io.Writer }{far}, struct{ io.Reader }{near}) }()
	m.start(0, magneticConfig)
	for node := 1; node <= 2; node++ {
		var err error
		m.daemons[node], err = m.Nodes[node].StartDaemon(labtest.Binary(t), fmt.Sprintf("main_address = %q\n%s", m.Nodes[node], magneticConfig), "tun0")
		check(t, err)
	}
	provider, client := m.magnetic(2), m.magnetic(0)
	await(t, func() error {
		_, err := provider.Provide(labtest.Context(t), magnetic.Offer{Service: "631"})
		return err
	})
	m.awaitProvider(client, "631", 2)
	data := randomPayload(10_000)
	reply, err := client.Query(labtest.Context(t), magnetic.Query{Service: "631", Ping: true, Data: data})
	if check(t, err); reply.Hops != 2 || !bytes.Equal(reply.Data, data) {
		t.Errorf("%d bytes came back from %d hops away", len(reply.Data), reply.Hops)
	}
}
