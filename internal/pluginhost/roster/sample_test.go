package roster

import (
	"strings"
	"testing"

	"google.golang.org/protobuf/testing/protocmp"

	"github.com/olsrd-go/olsrd-go/internal/permit"
	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func sampleManifest() *topoapi.Manifest {
	return &topoapi.Manifest{Name: "chat", Version: "1.2.3", ApiVersion: 1, Needs: &topoapi.Needs{
		Watch: true, Publish: []uint32{300, 301}, SetCosts: true, SetRoutes: true, OverlayRoutes: true, ControlLinks: true,
		AnnouncePrefixes: true, SendMessages: []uint32{222}, Sign: true, Capabilities: []string{"CAP_NET_RAW"},
	}}
}

func TestStoredSampleOfTheIndex(t *testing.T) {
	sum := strings.Repeat("5a", 32)
	got, err := loadIndex(sample.Path("v1"))
	sample.Opened(t, map[string]installed{"chat": {sampleManifest(), sum, 60801}}, got.Installed, err, protocmp.Transform())
	sample.Opened(t, map[string]bool{"dns": true, "router": false}, got.Switched, nil)
	sample.Opened(t, "installed/"+sum+"/chat", programs("installed").path("chat", sum), nil)
}

func TestStoredSampleOfAManifest(t *testing.T) {
	got, err := permit.ParseManifest(sample.Read(t, "v1/manifest.json"))
	sample.Opened(t, sampleManifest(), got, err, protocmp.Transform())
}
