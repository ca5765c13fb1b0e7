package sdk

import (
	"cmp"
	"fmt"
	"os"
	"slices"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// APIVersion changes when a plugin that was built before would no longer work.
	APIVersion = 1
	// ManifestFlag makes a plugin's executable print its manifest.
	ManifestFlag = "--manifest"
)

// Manifest returns what the plugin declares to a daemon that installs it.
func (p Plugin) Manifest() *topoapi.Manifest {
	return &topoapi.Manifest{Name: p.Name, Version: p.Version, ApiVersion: APIVersion, Needs: cmp.Or(p.Needs, &topoapi.Needs{})}
}

// exitUnlessLaunched answers whoever runs the executable for another reason than
// to set it to work.
func exitUnlessLaunched(plugin Plugin) {
	switch handshake := Handshake(); {
	case slices.Equal(os.Args[1:], []string{ManifestFlag}):
		fmt.Println(protojson.MarshalOptions{Multiline: true, UseProtoNames: true}.Format(plugin.Manifest()))
		os.Exit(0)
	case os.Getenv(handshake.MagicCookieKey) != handshake.MagicCookieValue:
		fmt.Fprintf(os.Stderr, "%s is a plugin, which a daemon runs. Install it with: olsrd-go plugin install %s\n", plugin.Name, os.Args[0])
		os.Exit(1)
	}
}

// NoEvents is the watch of a plugin that does not need Watch. It has only the
// outcomes of the plugin's own unicasts and triggers.
func NoEvents() *topoapi.WatchRequest {
	return &topoapi.WatchRequest{Kinds: []topoapi.EventKind{
		topoapi.EventDelivery, topoapi.EventNotification,
	}}
}
