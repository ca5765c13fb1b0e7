package kernel

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func TestStoredSampleOfSysctls(t *testing.T) {
	const scope = "5f0c3e0e-6d1b-4b7a-9c55-0a1b2c3d4e5f net:[4026531840]"
	got, err := loadJournal(sample.Path("v1/sysctls.json"), scope)
	sample.Opened(t, []setting{{"net/ipv4/conf/all/rp_filter", "2"}, {"net/ipv4/ip_forward", "0"}}, got.Originals, err)
}

func TestUnreadableSysctlsAreSetAside(t *testing.T) {
	for contents, reason := range map[string]string{`{"version":2,"originals":{}}`: "has format 2", `{"vers`: "unexpected end", `{}`: "has format 0"} {
		file := filepath.Join(t.TempDir(), "sysctls.json")
		labtest.Check(t, os.WriteFile(file, []byte(contents), 0o600))
		core, logs := observer.New(zap.WarnLevel)
		labtest.Check(t, setSysctls(t.TempDir(), wire.IPv6, file, zap.New(core)).Close())
		if kept, _ := os.ReadFile(file + ".unread"); string(kept) != contents {
			t.Errorf("%s was kept as %q", contents, kept)
		}
		if logs.Len() != 1 || !strings.Contains(logs.All()[0].ContextMap()["error"].(string), reason) {
			t.Errorf("%s: want one warning with %q, got %v", contents, reason, logs.All())
		}
	}
}
