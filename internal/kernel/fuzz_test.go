package kernel

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
)

func FuzzJournalNamesOnlyNetworkSysctls(f *testing.F) {
	for _, name := range []string{"net/ipv4/ip_forward", "vm/swappiness", "net/../../../etc/hostname", ""} {
		f.Add(`{"version": 1, "scope": "here", "originals": [{"name": "` + name + `", "value": "0"}]}`)
	}
	file := filepath.Join(f.TempDir(), "sysctls.json")
	f.Fuzz(func(t *testing.T, text string) {
		labtest.Check(t, os.WriteFile(file, []byte(text), 0o600))
		j, _ := loadJournal(file, "here") // the journal is used even after an error
		if j.Version != journalVersion || j.Scope != "here" {
			t.Errorf("got format %d and scope %q", j.Version, j.Scope)
		}
		for _, s := range j.Originals {
			if target := filepath.Join(sysctlRoot, s.Name); !strings.HasPrefix(target, sysctlRoot+"/net/") {
				t.Errorf("%s would be written", target)
			}
		}
	})
}

func FuzzRuleSurvivesARoundTrip(f *testing.F) {
	encode := func(rule Rule, protocol uint8) ([]byte, error) {
		e := netlink.NewAttributeEncoder()
		e.Uint32(unix.FRA_PRIORITY, rule.Priority)
		e.Uint32(unix.FRA_TABLE, rule.Table)
		e.String(unix.FRA_IIFNAME, rule.Interface)
		e.Uint8(unix.FRA_PROTOCOL, protocol)
		return e.Encode()
	}
	seed, err := encode(Rule{Priority: 100, Table: 111, Interface: "mesh0"}, 202)
	labtest.Check(f, err)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, attributes []byte) {
		rule, protocol, err := decodeRule(attributes)
		if err != nil || len(rule.Interface) >= unix.IFNAMSIZ {
			return
		}
		again, err := encode(rule, protocol)
		labtest.Check(t, err)
		if got, gotProtocol, err := decodeRule(again); got != rule || gotProtocol != protocol || err != nil {
			t.Errorf("%+v of protocol %d came back as %+v of %d: %v", rule, protocol, got, gotProtocol, err)
		}
	})
}
