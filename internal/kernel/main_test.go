package kernel

import (
	"cmp"
	"os/exec"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
)

// The tests take turns with the sandbox's own network namespace, and have
// iproute2 play the administrator.
func TestMain(m *testing.M) { labtest.MainWithoutBinary(m) }

func ip(t *testing.T, command string) string {
	t.Helper()
	labtest.NeedSandbox(t)
	onPath, _ := exec.LookPath("ip")
	inSbin, _ := exec.LookPath("/sbin/ip")
	if onPath == "" && inSbin == "" {
		t.Skip("iproute2 is not installed")
	}
	out, err := exec.Command(cmp.Or(onPath, inSbin), strings.Fields(command)...).CombinedOutput()
	if err != nil {
		t.Fatalf("ip %s: %v: %s", command, err, out)
	}
	return string(out)
}

func plugIn(t *testing.T) {
	t.Helper()
	ip(t, "link add mesh0 type veth peer name cable0")
	ip(t, "link set cable0 up")
	ip(t, "link set mesh0 up")
}

// withInterface provides mesh0 for one test, which must leave no goroutine behind.
func withInterface(t *testing.T) {
	t.Helper()
	before := goleak.IgnoreCurrent()
	plugIn(t)
	t.Cleanup(func() {
		ip(t, "link del mesh0")
		goleak.VerifyNone(t, before)
	})
}
