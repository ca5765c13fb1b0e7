package monitor

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// serveEvents gives each client a watch of its own, so the daemon's promise holds
// for it too: a snapshot, then every change, and a new snapshot if it lags.
func (p *plugin) serveEvents(w http.ResponseWriter, r *http.Request) {
	kinds, err := parseKinds(strings.Join(r.URL.Query()["kinds"], ","))
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	// One connection has room for only a few watches.
	client, err := topoapi.Dial(ctx, topoapi.DefaultSocket())
	if err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	defer func() { _ = client.Close() }()
	events := make(chan *topoapi.Event)
	go func() {
		defer cancel()
		for event, err := range client.Events(ctx, &topoapi.WatchRequest{Kinds: kinds}) {
			if err != nil {
				return
			}
			select {
			case events <- event:
			case <-ctx.Done():
			}
		}
	}()
	for s := newStream(w); err == nil; {
		select {
		case event := <-events:
			err = s.sendEvent(event)
		case <-time.After(heartbeat):
			err = s.beat()
		case <-ctx.Done():
			return
		}
	}
}

func (s stream) sendEvent(event *topoapi.Event) error {
	data, err := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(event)
	if err != nil {
		return err
	}
	return s.send(mirror.Word(event.GetKind()), data)
}

// parseKinds reads a list of events, or of their first words. An empty one means
// all but those about single messages, which are many.
func parseKinds(list string) (kinds []topoapi.EventKind, err error) {
	offered := offeredKinds()
	for _, name := range strings.FieldsFunc(strings.ToLower(list), func(c rune) bool { return c == ',' || c == ' ' }) {
		prefix := strings.ReplaceAll(name, "-", "_") + "_"
		matches := slices.DeleteFunc(slices.Clone(offered), func(k topoapi.EventKind) bool { return !strings.HasPrefix(mirror.Word(k)+"_", prefix) })
		if len(matches) == 0 {
			var names []string
			for _, kind := range offered {
				names = append(names, mirror.Word(kind))
			}
			return nil, fmt.Errorf("the stream has no event %q; use one of these, or its first word: %s", name, strings.Join(names, " "))
		}
		kinds = append(kinds, matches...)
	}
	if kinds == nil {
		kinds = slices.DeleteFunc(offered, func(k topoapi.EventKind) bool {
			return k >= topoapi.EventHelloSent && k <= topoapi.EventTCStale
		})
	}
	return kinds, nil
}

// offeredKinds leaves out the data of applications. The daemon's socket guards
// that, and this port asks nobody who they are.
func offeredKinds() (kinds []topoapi.EventKind) {
	for _, number := range slices.Sorted(maps.Keys(topoapi.EventKind_name))[1:] {
		if k := topoapi.EventKind(number); k < topoapi.EventBucketReceived || k >= topoapi.EventPluginState {
			kinds = append(kinds, k)
		}
	}
	return kinds
}
