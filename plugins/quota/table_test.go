package quota

import (
	"errors"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/bpf"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/plugins/internal/linklayer"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// What the rules pass is tested with real traffic, in internal/e2e.
func TestMain(m *testing.M) { labtest.MainWithoutBinary(m) }

var megabyte = budget{Size: sdk.Size{Bytes: 1 << 20}}

func TestTheKernelTakesManyExceptions(t *testing.T) {
	labtest.NeedSandbox(t)
	// Only the machine's root may exceed this limit.
	text, _ := os.ReadFile("/proc/sys/net/core/rmem_max")
	if limit, _ := strconv.Atoi(strings.TrimSpace(string(text))); limit < 1<<20 {
		t.Skip("needs net.core.rmem_max of at least 1 MiB")
	}
	p := policy{interfaces: []string{"mesh0"}, budget: megabyte, exceptions: map[linklayer.MAC]budget{}}
	for i := range 200 {
		p.exceptions[linklayer.MAC{2, byte(i)}] = megabyte
	}
	table, err := openTable(time.Minute, p)
	labtest.Check(t, err)
	labtest.Check(t, table.close())
}

func TestAnswersThatNeverComeAreAnError(t *testing.T) {
	labtest.NeedSandbox(t)
	p := policy{interfaces: []string{"mesh0"}, budget: megabyte}
	table, err := openTable(time.Minute, p)
	labtest.Check(t, err)
	deaf, err := bpf.Assemble([]bpf.Instruction{bpf.RetConstant{}})
	labtest.Check(t, errors.Join(err, table.socket.SetBPF(deaf)))
	table.patience = 10 * time.Millisecond
	_, unread := table.read()
	if err := table.install(p); !errors.Is(err, os.ErrDeadlineExceeded) || unread == nil || table.close() == nil {
		t.Errorf("writing gave %v, and reading %v", err, unread)
	}
}
