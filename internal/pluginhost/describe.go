package pluginhost

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/permit"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const maxManifest = 64 << 10

// Describe asks an executable for its manifest. Nothing is known of it yet, so
// it runs as the user uid, with no way to the API.
func (h *Host) Describe(ctx context.Context, path string, uid uint32) (*topoapi.Manifest, error) {
	ctx, cancel := context.WithTimeout(ctx, h.cfg.DescribeTimeout)
	defer cancel()
	c := newChild(Spec{Path: path, Args: []string{"plugin", sdk.ManifestFlag}, Sandbox: &Sandbox{Needs: &topoapi.Needs{}, UID: uid}}, nil, "")
	if err := c.Start(ctx); err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, c.kill)()

	stderr := &logWriter{log: zap.NewNop()}
	var reading sync.WaitGroup
	reading.Go(func() { _, _ = io.Copy(stderr, c.stderr) })
	text, _ := io.ReadAll(io.LimitReader(c.stdout, maxManifest)) // what came before an error is judged below
	if len(text) == maxManifest {
		c.kill()
	}
	reading.Wait()
	_ = c.Wait(ctx) // it never fails

	const notAPlugin = "it is not an olsrd-go plugin: asked for its manifest with " + sdk.ManifestFlag
	manifest, err := permit.ParseManifest(text)
	switch {
	case c.wasKilled() && ctx.Err() != nil:
		return nil, fmt.Errorf("%s, it did not end within %v", notAPlugin, h.cfg.DescribeTimeout)
	case c.endedByItself() && !c.state.Success():
		return nil, fmt.Errorf("%s, it failed (%v): %.300s", notAPlugin, c.state, cmp.Or(stderr.lastWords(), "no reason given"))
	case errors.Is(err, permit.ErrNoManifest):
		return nil, fmt.Errorf("%s, it printed %.60q, which is no JSON object", notAPlugin, strings.TrimSpace(string(text)))
	}
	return manifest, err
}
