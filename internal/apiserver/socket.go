package apiserver

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

const maxSocketPath = len(unix.RawSockaddrUnix{}.Path) - 1

// Listen creates the daemon's socket, in place of one that a dead daemon left.
// It is open to the daemon's user, and to group if that is not empty.
func Listen(path, group string) (net.Listener, error) {
	if len(path) > maxSocketPath {
		return nil, fmt.Errorf("the socket's path %s is longer than %d bytes; give a shorter one with --socket", path, maxSocketPath)
	}
	if err := removeStale(path); err != nil {
		return nil, err
	}
	l, err := listenPrivately(path)
	if err != nil {
		return nil, fmt.Errorf("create the API socket: %w; run as root, or choose another place with --socket", err)
	}
	if group != "" {
		if err := openToGroup(path, group); err != nil {
			return nil, errors.Join(fmt.Errorf("open the API socket to the read-only group: %w", err), l.Close())
		}
	}
	return l, nil
}

func removeStale(path string) error {
	info, err := os.Lstat(path)
	if err != nil {
		return nil // creating the socket tells why, if there is a problem
	}
	if info.Mode().Type() != fs.ModeSocket {
		return fmt.Errorf("%s exists and is not a socket; choose another path with --socket", path)
	}
	conn, err := net.Dial("unix", path)
	switch {
	case err == nil:
		return errors.Join(fmt.Errorf("a daemon is already running on %s; stop it, or choose another path with --socket", path), conn.Close())
	case errors.Is(err, unix.ECONNREFUSED):
		return os.Remove(path)
	}
	return fmt.Errorf("the socket may be in use: %w; choose another path with --socket", err)
}

// listenPrivately sets the mode before the file exists, which leaves no moment
// in which another user could connect.
func listenPrivately(path string) (net.Listener, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		closed := raw.Control(func(fd uintptr) { err = unix.Fchmod(int(fd), 0o600) })
		return errors.Join(closed, err)
	}}
	return config.Listen(context.Background(), "unix", path)
}

func openToGroup(path, group string) error {
	if known, err := user.LookupGroup(group); err == nil {
		group = known.Gid
	}
	gid, err := strconv.ParseUint(group, 10, 31)
	if err != nil {
		return fmt.Errorf("there is no group %q; create it, or give its number", group)
	}
	if err := os.Chown(path, -1, int(gid)); err != nil {
		return err
	}
	return os.Chmod(path, 0o660)
}
