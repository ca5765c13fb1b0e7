package monitor

import (
	"net/netip"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func TestStoredSampleOfSettings(t *testing.T) {
	want, _ := parseSettings("")
	web, txt, json := &want.Web, &want.Txtinfo, &want.Jsoninfo
	web.Listen, web.address, web.IPv6Only, web.MaxClients = ":8080", netip.MustParseAddrPort("[::]:8080"), true, 9
	web.Accept, web.accepted = []string{"10.0.0.0/8", "::1"}, []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("::1/128")}
	txt.Listen, txt.address, txt.HTTPHeaders, txt.VTime = "10.0.0.1", netip.MustParseAddrPort("10.0.0.1:2006"), true, true
	txt.CacheTimeout.Duration, txt.RequestTimeout.Duration = 3*time.Second, time.Second/2
	json.Listen, json.address, json.Pretty, json.UUIDFile = "off", netip.AddrPort{}, true, "/etc/uuid"
	want.Netjson.Pretty = true
	got, err := parseSettings(sdk.Settings(sample.Read(t, "v1/settings.toml")))
	sample.Opened(t, want, got, err)
}
