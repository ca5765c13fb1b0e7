package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// A connection to the control socket carries one request and its response, as
// JSON. The mesh's directory keeps other users out.
const (
	controlNetwork = "unixpacket"
	maxRequest     = 1 << 20
)

func controlAddress(dir string) *net.UnixAddr {
	return &net.UnixAddr{Net: controlNetwork, Name: filepath.Join(dir, "control.sock")}
}

// request names the two ends of a link, or one node and a command. The command's
// standard streams come with it, as file descriptors.
type request struct {
	Nodes     []string
	Cut       bool
	Path, Dir string
	Args, Env []string
}

type response struct {
	Status int
	Error  string
}

// SetLink cuts or mends a link of the kept mesh in dir.
func SetLink(ctx context.Context, dir, a, b string, cut bool) error {
	_, err := call(ctx, dir, request{Nodes: []string{a, b}, Cut: cut}, nil)
	return err
}

// Exec runs a command in a node of the kept mesh in dir, on this process's
// standard streams, and returns its status. When ctx ends, it is interrupted.
func Exec(ctx context.Context, dir, node string, args []string) (status int, err error) {
	req := request{Nodes: []string{node}, Args: args, Env: os.Environ()}
	if req.Path, err = exec.LookPath(args[0]); err != nil {
		return 0, err
	}
	if req.Dir, err = os.Getwd(); err != nil {
		return 0, err
	}
	return call(ctx, dir, req, unix.UnixRights(unix.Stdin, unix.Stdout, unix.Stderr))
}

func call(ctx context.Context, dir string, req request, rights []byte) (int, error) {
	conn, err := net.DialUnix(controlNetwork, nil, controlAddress(dir))
	if err != nil {
		return 0, fmt.Errorf("no mesh is up in %s (%w): start one with 'olsrd-go demo --keep', which prints its directory", dir, errors.Unwrap(err))
	}
	defer func() { _ = conn.Close() }()
	text, err := json.Marshal(req)
	if err != nil {
		return 0, err
	}
	if _, _, err := conn.WriteMsgUnix(text, rights, nil); err != nil {
		return 0, err
	}
	defer context.AfterFunc(ctx, func() { _ = conn.CloseWrite() })()
	var answer response
	buf := make([]byte, maxRequest)
	n, err := conn.Read(buf)
	if err != nil {
		return 0, fmt.Errorf("the demo has ended: %w", err)
	}
	if err := json.Unmarshal(buf[:n], &answer); err != nil {
		return 0, err
	}
	if answer.Error != "" {
		return 0, errors.New(answer.Error)
	}
	return answer.Status, nil
}

// receive reads a request. The caller closes the files, also after an error.
func receive(conn *net.UnixConn) (req request, files []*os.File, err error) {
	buf, oob := make([]byte, maxRequest), make([]byte, unix.CmsgSpace(3*4))
	n, oobn, _, _, err := conn.ReadMsgUnix(buf, oob)
	if err != nil {
		return req, nil, err
	}
	messages, err := unix.ParseSocketControlMessage(oob[:oobn])
	for _, message := range messages {
		fds, _ := unix.ParseUnixRights(&message) // other kinds hold none
		for _, fd := range fds {
			files = append(files, os.NewFile(uintptr(fd), "client stream"))
		}
	}
	return req, files, errors.Join(err, json.Unmarshal(buf[:n], &req))
}
