package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
)

// screenshotsEnv names a directory for pictures of the pages under test.
const screenshotsEnv = "OLSRD_GO_SCREENSHOTS"

// browser drives one page of Chromium by its DevTools protocol. That goes over
// pipes here, and so works whichever namespace the browser is in.
type browser struct {
	t       *testing.T
	in, out *os.File
	replies *bufio.Reader
	calls   int
	session string
}

type params = map[string]any

// startBrowser calls start through within, which may be a node's Do.
func startBrowser(t *testing.T, within func(start func() error) error) *browser {
	t.Helper()
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("chromium is not installed")
	}
	home, err := os.MkdirTemp("", "browser-") // t.TempDir is too long for sockets
	check(t, err)
	cmd := exec.Command(chromium, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--hide-scrollbars", "--remote-debugging-pipe", "--user-data-dir="+home, "about:blank")
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--no-sandbox")
	}
	b := &browser{t: t}
	cmd.Env, cmd.ExtraFiles = append(os.Environ(), "HOME="+home, "TMPDIR="+home), make([]*os.File, 2)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.ExtraFiles[0], b.in, err = os.Pipe()
	check(t, err)
	b.out, cmd.ExtraFiles[1], err = os.Pipe()
	check(t, err)
	check(t, within(cmd.Start))
	check(t, cmd.ExtraFiles[0].Close())
	check(t, cmd.ExtraFiles[1].Close())
	t.Cleanup(func() {
		_, _, _, _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL), cmd.Wait(), b.in.Close(), b.out.Close()
		_ = os.RemoveAll(home) // a child may still be writing
	})
	b.replies = bufio.NewReader(b.out)
	target := b.call("Target.createTarget", params{"url": "about:blank"}).TargetID
	b.session = b.call("Target.attachToTarget", params{"targetId": target, "flatten": true}).SessionID
	b.call("Runtime.enable", params{})
	b.call("Log.enable", params{})
	return b
}

type result struct {
	TargetID, SessionID string
	Data                []byte
	Result              struct{ Value json.RawMessage }
	ExceptionDetails    json.RawMessage
}

// call also fails the test for any exception or breach of the page's policy
// that it hears of.
func (b *browser) call(method string, p params) result {
	b.t.Helper()
	b.calls++
	request, err := json.Marshal(params{"id": b.calls, "method": method, "params": p, "sessionId": b.session})
	check(b.t, err)
	_, err = b.in.Write(append(request, 0))
	check(b.t, err)
	check(b.t, b.out.SetReadDeadline(time.Now().Add(labtest.Patience)))
	for {
		text, err := b.replies.ReadBytes(0)
		check(b.t, err)
		var reply struct {
			ID     int
			Method string
			Params struct{ Entry struct{ Source string } }
			Result result
			Error  json.RawMessage
		}
		check(b.t, json.Unmarshal(text[:len(text)-1], &reply))
		if reply.Error != nil || reply.Method == "Runtime.exceptionThrown" || reply.Params.Entry.Source == "security" {
			b.t.Fatalf("%s: %s", method, text)
		}
		if reply.ID == b.calls {
			return reply.Result
		}
	}
}

func (b *browser) open(url string) { b.call("Page.navigate", params{"url": url}) }

func (b *browser) resize(width, height int, phone bool) {
	b.call("Emulation.setDeviceMetricsOverride", params{"width": width, "height": height, "deviceScaleFactor": 1, "mobile": phone})
	b.call("Emulation.setTouchEmulationEnabled", params{"enabled": phone})
}

// evaluate runs a script once the page has drawn what is pending.
func (b *browser) evaluate(script string) result {
	b.t.Helper()
	return b.call("Runtime.evaluate", params{"expression": "new Promise(requestAnimationFrame).then(() => " + script + ")", "awaitPromise": true, "returnByValue": true})
}

// await waits until a script's value is as wanted, in JSON.
func (b *browser) await(script, want string) {
	b.t.Helper()
	await(b.t, func() error {
		if got := b.evaluate(script); string(got.Result.Value) != want {
			return fmt.Errorf("%s is %s%s, want %s", script, got.Result.Value, got.ExceptionDetails, want)
		}
		return nil
	})
}

// awaitText waits until an element shows a text.
func (b *browser) awaitText(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("(text => text.includes(%q) || text)(document.querySelector(%q).innerText)", text, selector), "true")
}

// clickAt clicks the pixel that a script gives.
func (b *browser) clickAt(script string) {
	b.t.Helper()
	var at struct{ X, Y float64 }
	check(b.t, json.Unmarshal(b.evaluate(script).Result.Value, &at))
	for _, kind := range []string{"mousePressed", "mouseReleased"} {
		b.call("Input.dispatchMouseEvent", params{"type": kind, "x": at.X, "y": at.Y, "button": "left", "clickCount": 1})
	}
}

func (b *browser) click(selector string) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.querySelector(%q) !== null", selector), "true")
	b.clickAt(fmt.Sprintf("(box => ({x: box.x + box.width/2, y: box.y + box.height/2}))(document.querySelector(%q).getBoundingClientRect())", selector))
}

func (b *browser) screenshot(name string) {
	if dir := os.Getenv(screenshotsEnv); dir != "" {
		check(b.t, os.WriteFile(filepath.Join(dir, name+".png"), b.call("Page.captureScreenshot", params{}).Data, 0o644))
	}
}
