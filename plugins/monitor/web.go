package monitor

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"
)

const (
	// refresh is how old the state behind the map and the metrics may be.
	refresh = 500 * time.Millisecond
	// patience is how long a client has to send its request, or to take a write.
	patience = 10 * time.Second
	// heartbeat keeps proxies from closing a quiet stream, and finds dead clients.
	heartbeat  = 15 * time.Second
	maxStreams = 32
)

func (p *plugin) serveWeb(ctx context.Context, listener net.Listener) error {
	quiet, _ := zap.NewStdLogAt(p.host.Log, zap.DebugLevel) // the level is valid
	server := &http.Server{
		Handler:     p.webHandler(),
		BaseContext: func(net.Listener) context.Context { return ctx },
		ReadTimeout: patience, WriteTimeout: patience, IdleTimeout: patience, MaxHeaderBytes: 16 << 10,
		ErrorLog: quiet,
	}
	defer func() { _ = server.Close() }()
	return server.Serve(netutil.LimitListener(listener, p.settings.Web.MaxClients))
}

func (p *plugin) webHandler() http.Handler {
	// Streams last, so they must leave room for other requests.
	streams := newPlaces(min((p.settings.Web.MaxClients+1)/2, maxStreams))
	mux := http.NewServeMux()
	mux.HandleFunc("GET /metrics", p.serveMetrics)
	mux.Handle("GET /events", streams.guard(p.serveEvents))
	p.addMap(mux, streams)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !p.settings.Web.admits(r.RemoteAddr) {
			w.Header().Set("Connection", "close")
			http.Error(w, "this address is not in the monitor's accept list", http.StatusForbidden)
			return
		}
		w.Header().Set("Cache-Control", "no-cache")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		mux.ServeHTTP(w, r)
	})
}

func (p places) guard(serve http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if !p.take() {
			w.Header().Set("Retry-After", "10")
			http.Error(w, fmt.Sprintf("the monitor serves at most %d streams at a time", cap(p)), http.StatusServiceUnavailable)
			return
		}
		defer p.leave()
		serve(w, r)
	}
}

// stream writes server-sent events.
type stream struct {
	w       http.ResponseWriter
	control *http.ResponseController
}

func newStream(w http.ResponseWriter) stream {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // for nginx
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Time{}) // the request has been read
	return stream{w, control}
}

// send takes data without line breaks.
func (s stream) send(event string, data []byte) error {
	return s.write("event: %s\ndata: %s\n\n", event, data)
}

func (s stream) beat() error { return s.write(":\n\n") }

func (s stream) write(format string, args ...any) error {
	_ = s.control.SetWriteDeadline(time.Now().Add(patience))
	if _, err := fmt.Fprintf(s.w, format, args...); err != nil {
		return err
	}
	return s.control.Flush()
}
