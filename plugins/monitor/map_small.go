//go:build small

package monitor

import "net/http"

func (*plugin) addMap(mux *http.ServeMux, _ places) {
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "This olsrd-go was built with the tag small, and has no map. It serves /metrics and /events.", http.StatusNotFound)
	})
}
