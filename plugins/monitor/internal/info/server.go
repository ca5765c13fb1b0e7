// Package info answers as olsrd's txtinfo, jsoninfo and netjson plugins do.
package info

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
)

const (
	maxRequest = 1024
	// A client must take each chunk of a reply within patience.
	chunk    = 64 << 10
	patience = 10 * time.Second
	// linger is how long a client has to close its end.
	linger = time.Second

	plainText = "text/plain; charset=utf-8"
	jsonText  = "application/vnd.api+json"
)

// Format is one of olsrd's three plugins.
type Format struct {
	commands    map[string]sections
	chains      bool
	contentType string
	// render prints one section, and wrap makes a reply of several.
	render func(*report, sections) []byte
	wrap   func(*report, [][]byte) [][]byte
	refuse func(r *report, reason string) [][]byte
}

// Options are the parameters of olsrd's plugins.
type Options struct {
	// Headers gives HTTP headers to a client that sent an empty request.
	Headers bool
	// Validity adds the column VTime to txtinfo's tables.
	Validity bool
	Pretty   bool
	// UUID names the node in jsoninfo's replies.
	UUID           string
	RequestTimeout time.Duration
}

// Server answers in one format.
type Server struct {
	Format *Format
	Options
	// State returns the node's state. Sections are printed once for each.
	State func(context.Context) (*mirror.State, error)
	// Devices describes the machine's network interfaces, by name.
	Devices func() map[string]Device

	mu       sync.Mutex
	state    *mirror.State
	rendered map[sections][]byte
}

// Answer serves one client, and closes the connection. With a refusal other than
// zero, that status is all that the client gets.
func (s *Server) Answer(ctx context.Context, conn net.Conn, refusal int) {
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	r := s.read(conn)
	if refusal != 0 {
		r.status = refusal
	}
	for _, part := range s.reply(ctx, r) {
		for piece := range slices.Chunk(part, chunk) {
			_ = conn.SetWriteDeadline(time.Now().Add(patience))
			if _, err := conn.Write(piece); err != nil {
				return
			}
		}
	}
	// Closing with part of the request unread would reset the connection, and could
	// take the reply with it.
	if tcp, ok := conn.(*net.TCPConn); ok && tcp.CloseWrite() == nil {
		_ = conn.SetReadDeadline(time.Now().Add(linger))
		_, _ = io.CopyN(io.Discard, conn, chunk)
	}
}

// read takes for the request whatever has come when the line, the input or the
// time ends.
func (s *Server) read(conn net.Conn) request {
	_ = conn.SetReadDeadline(time.Now().Add(s.RequestTimeout))
	line, err := bufio.NewReaderSize(conn, maxRequest).ReadSlice('\n')
	switch {
	case errors.Is(err, bufio.ErrBufferFull):
		return request{headers: s.Headers || string(line[:4]) == "GET ", status: http.StatusRequestEntityTooLarge}
	case errors.Is(err, os.ErrDeadlineExceeded) && len(line) == 0:
		return request{headers: s.Headers, status: http.StatusRequestTimeout}
	}
	return s.Format.parse(string(line), s.Headers)
}

func (s *Server) reply(ctx context.Context, r request) (body [][]byte) {
	state, err := s.State(ctx)
	if err != nil {
		state, r.status = &mirror.State{}, http.StatusServiceUnavailable
	}
	rep := &report{State: state, Options: s.Options, devices: s.Devices}
	contentType := s.Format.contentType
	switch {
	case r.status != http.StatusOK && r.headers:
	case r.status != http.StatusOK:
		body = s.Format.refuse(rep, statusLine(r.status))
	case r.sections == configFile:
		body, contentType = [][]byte{[]byte("# olsrd-go does not serve its configuration, which may hold keys.\n")}, plainText
	default:
		body = s.Format.wrap(rep, s.render(rep, r.sections))
	}
	if r.headers {
		body = slices.Insert(body, 0, header(r.status, contentType, body))
	}
	return body
}

func (s *Server) render(rep *report, wanted sections) (parts [][]byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.state == nil || rep.Time.After(s.state.Time) {
		s.state, s.rendered = rep.State, map[sections][]byte{}
	}
	rep.State = s.state
	for section := sections(1); section <= wanted; section <<= 1 {
		if wanted&section == 0 {
			continue
		}
		if _, done := s.rendered[section]; !done {
			s.rendered[section] = s.Format.render(rep, section)
		}
		if part := s.rendered[section]; len(part) > 0 {
			parts = append(parts, part)
		}
	}
	return parts
}

func statusLine(status int) string { return fmt.Sprint(status, " ", http.StatusText(status)) }

func header(status int, contentType string, body [][]byte) []byte {
	length := 0
	for _, part := range body {
		length += len(part)
	}
	return fmt.Appendf(nil, "HTTP/1.1 %s\r\nDate: %s\r\nServer: olsrd-go\r\nConnection: close\r\nContent-Type: %s\r\n"+
		"Access-Control-Allow-Origin: *\r\nContent-Length: %d\r\nCache-Control: no-cache\r\n\r\n",
		statusLine(status), time.Now().UTC().Format(http.TimeFormat), contentType, length)
}
