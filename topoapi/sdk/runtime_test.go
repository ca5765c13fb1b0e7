package sdk

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestATimerCancelledWhileItAwaitsItsTurnDoesNotFire(t *testing.T) {
	ctx, stop := context.WithCancelCause(t.Context())
	loop, last := newRealLoop(ctx, stop), errors.New("the last timer")
	err := loop.Do(ctx, func(context.Context) error {
		cancel := loop.After(0, func(context.Context) error { return errors.New("the cancelled timer") })
		<-time.After(10 * time.Millisecond) // lets it queue up; the test holds either way
		cancel()
		loop.After(0, func(context.Context) error { return last })
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	<-ctx.Done()
	if err := loop.Do(t.Context(), func(context.Context) error { return nil }); !errors.Is(err, last) {
		t.Errorf("the loop ended with %v", err)
	}
}

func TestDirStore(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	store := DirStore(dir)
	if _, err := store.Load("file"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("before the first save: %v", err)
	}
	if err := errors.Join(store.Save("file", []byte("old")), store.Save("file", []byte("new"))); err != nil {
		t.Fatal(err)
	}
	if data, err := store.Load("file"); string(data) != "new" {
		t.Errorf("loaded %q, %v", data, err)
	}
	files, _ := os.ReadDir(dir)
	if info, err := os.Stat(filepath.Join(dir, "file")); err != nil || len(files) != 1 || info.Mode().Perm() != 0o600 {
		t.Errorf("files: %v, %v", files, err)
	}
	if store.Save("../file", nil) == nil {
		t.Error("saved outside the store")
	}
}
