package monitor

import (
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func TestEveryServerIsOnLoopbackByDefault(t *testing.T) {
	s, err := parseSettings("")
	if err != nil {
		t.Fatal(err)
	}
	for _, server := range (&plugin{settings: s}).servers() {
		if !server.address.Addr().IsLoopback() {
			t.Errorf("%s listens on %v", server.name, server.address)
		}
	}
}

func TestSettingsAreRead(t *testing.T) {
	s, err := parseSettings(`
txtinfo = {listen = "::1", vtime = true, accept = ["10.1.0.0/16", "::1"], cache_timeout = "0s"}
jsoninfo.listen = "off"
web.listen = ":80"`)
	if err != nil {
		t.Fatal(err)
	}
	if s.Txtinfo.address.String() != "[::1]:2006" || !s.Txtinfo.VTime || s.Txtinfo.CacheTimeout.Duration != 0 ||
		s.Jsoninfo.address.IsValid() || s.Web.address.String() != "[::]:80" || !s.Netjson.HTTPHeaders {
		t.Errorf("got %+v", s)
	}
	for client, want := range map[string]bool{"10.1.2.3:1": true, "[::ffff:10.1.2.3]:1": true, "[::1]:1": true, "10.2.0.1:1": false, "127.0.0.1:1": false} {
		if s.Txtinfo.admits(client) != want {
			t.Errorf("admits(%s) is not %v", client, want)
		}
	}
}

func TestBadSettingsNameTheirKey(t *testing.T) {
	for text, want := range map[sdk.Settings]string{
		`web.listen = "localhost:80"`:       "web.listen",
		`web.listen = "127.0.0.1:0"`:        "web.listen",
		`web.listen = "127.0.0.1:2006"`:     "txtinfo listens on 127.0.0.1:2006 too",
		`netjson.accept = ["::1", "10/8"]`:  "netjson.accept[1]",
		`netjson.accept = []`:               "admits nobody",
		`txtinfo.max_clients = 0`:           "txtinfo.max_clients",
		`jsoninfo.request_timeout = "20"`:   "jsoninfo.request_timeout",
		`jsoninfo.uuid_file = "olsrd.uuid"`: "absolute",
		`jsoninfo.vtime = true`:             "missing in the target",
	} {
		if _, err := parseSettings(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
