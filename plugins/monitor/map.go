//go:build !small

package monitor

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/monitor/meshmap"
	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
)

// frameInterval is the time between a page's updates.
const frameInterval = time.Second

// liveMap paints each state once, for all open pages.
type liveMap struct {
	*plugin
	painting sync.Mutex
	painter  meshmap.Painter
	painted  *mirror.State
	view     meshmap.View
}

func (p *plugin) addMap(mux *http.ServeMux, streams places) {
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = io.WriteString(w, meshmap.Page()) // the client may be gone
	})
	mux.Handle("GET /view", streams.guard((&liveMap{plugin: p}).follow))
}

// follow sends a whole view, and then patches. A slow page just gets fewer.
func (m *liveMap) follow(w http.ResponseWriter, r *http.Request) {
	ctx, s := r.Context(), newStream(w)
	var sent meshmap.View
	for {
		view, err := m.current(context.WithoutCancel(ctx)) // other pages share it
		if err != nil {
			return
		}
		view = view.WithFields(ctx, m.host, r.URL.Query().Get("field"))
		patch, err := json.Marshal(view.Since(sent))
		if err != nil || s.send("patch", patch) != nil {
			return
		}
		sent = view
		select {
		case <-time.After(frameInterval):
		case <-ctx.Done():
			return
		}
	}
}

func (m *liveMap) current(ctx context.Context) (meshmap.View, error) {
	m.painting.Lock()
	defer m.painting.Unlock()
	state, err := m.state(ctx, refresh)
	if err == nil && state != m.painted {
		m.painted, m.view = state, m.painter.Paint(ctx, m.host, state)
	}
	return m.view, err
}
