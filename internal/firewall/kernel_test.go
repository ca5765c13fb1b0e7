package firewall

import (
	"errors"
	"os"
	"testing"
	"time"

	"golang.org/x/net/bpf"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/node"
)

func TestAnswersThatNeverComeAreAnError(t *testing.T) {
	labtest.NeedSandbox(t)
	f, filter := &Firewall{patience: answerTimeout}, &node.Filter{Interfaces: []string{"mesh0"}}
	labtest.Check(t, f.install(filter))
	defer func() { labtest.Check(t, Remove()) }()

	deaf, err := bpf.Assemble([]bpf.Instruction{bpf.RetConstant{}})
	labtest.Check(t, errors.Join(err, f.socket.SetBPF(deaf)))
	f.patience = 10 * time.Millisecond
	if err := f.install(filter); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}
