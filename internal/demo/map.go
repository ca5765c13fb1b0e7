package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/plugins/monitor"
)

const (
	// portEnv names the descriptor at which the sandbox inherits the map's port.
	portEnv = "OLSRD_GO_DEMO_PORT"
	// firstPortFD is clear of the descriptors that a child process is given.
	firstPortFD = 100
	// maxNamed is the largest mesh whose nodes get names, which costs a process each.
	maxNamed = 50
)

// DefaultMapAddress is where a monitor would serve the map.
func DefaultMapAddress() string { return fmt.Sprint("127.0.0.1:", monitor.WebPort) }

// MapPort is a port of the machine's own network, where a browser can reach it.
type MapPort struct {
	listener net.Listener
	heirloom *os.File
}

// OpenMapPort must come before lab.Isolate, whose copies of the program then find
// the same port.
func OpenMapPort(address string) (*MapPort, error) {
	if fd, err := strconv.Atoi(os.Getenv(portEnv)); err == nil {
		port := &MapPort{heirloom: os.NewFile(uintptr(fd), "map port")}
		port.listener, err = net.FileListener(port.heirloom)
		return port, err
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; name a free port for the map, as in --map=127.0.0.1:8080", err)
	}
	raw, err := listener.(*net.TCPListener).SyscallConn()
	if err != nil {
		return nil, err
	}
	var fd int
	var dupErr error
	err = raw.Control(func(socket uintptr) { fd, dupErr = unix.FcntlInt(socket, unix.F_DUPFD, firstPortFD) })
	if err = errors.Join(err, dupErr); err != nil {
		return nil, err
	}
	return &MapPort{listener, os.NewFile(uintptr(fd), "map port")}, os.Setenv(portEnv, strconv.Itoa(fd))
}

// openMap makes the port lead to the monitor of the node that the steps start from.
func (d *demo) openMap(ctx context.Context) {
	if d.Map == nil {
		return
	}
	_ = d.Map.heirloom.Close() // the daemons must not inherit it
	fmt.Fprintf(d.out, "\nThe live map, as %v sees it: http://%v/\n", d.from, d.Map.listener.Addr())
	if d.StandIn {
		_ = d.Map.listener.Close() // the monitor shares this network, and listens there itself
		return
	}
	go func() {
		for {
			browser, err := d.Map.listener.Accept()
			if err != nil {
				return
			}
			go relay(ctx, browser, d.from)
		}
	}()
}

func relay(ctx context.Context, browser net.Conn, n *lab.Node) {
	defer func() { _ = browser.Close() }()
	var page net.Conn
	err := lab.Await(ctx, func() (err error) { // the monitor may still be starting
		page, err = n.Dial(DefaultMapAddress())
		return err
	})
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(page, browser)
		_ = page.Close()
	}()
	_, _ = io.Copy(browser, page)
}

// mapConfig is what the map adds to the configuration of the ith node.
func (d *demo) mapConfig(i int) (config string) {
	if d.Map == nil {
		return ""
	}
	if len(d.lab.Nodes) <= maxNamed {
		config = fmt.Sprintf("[plugins.dns]\nname = \"node%d\"\nlisten = \"off\"\n", i+1)
	}
	if d.lab.Nodes[i] != d.from {
		return config
	}
	config += "[plugins.monitor]\n"
	if d.StandIn {
		config += fmt.Sprintf("web.listen = %q\ntxtinfo.listen = \"off\"\njsoninfo.listen = \"off\"\nnetjson.listen = \"off\"\n", d.Map.listener.Addr())
	}
	return config
}
