package sdk

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
)

// File is a struct that a plugin keeps in its [Store], as a JSON object with the
// added key "version".
type File[T any] struct {
	Name    string
	Version int
}

// Load passes the file's value to use, unless it has never been saved. A file that
// is damaged or of another version is an error, as is one that use refuses. Return
// that from Start, and the file is not overwritten.
func (f File[T]) Load(store Store, use func(T) error) error {
	data, err := store.Load(f.Name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err == nil {
		err = f.decode(data, use)
	}
	if err == nil {
		return nil
	}
	remedy := "repair the file, or move it away to start afresh"
	if errors.Is(err, errLater) {
		remedy = "upgrade the plugin, or move the file away to start afresh"
	}
	return fmt.Errorf("read %s in the plugin's state directory: %w; %s", f.Name, err, remedy)
}

var errLater = errors.New("a later release wrote it")

func (f File[T]) decode(data []byte, use func(T) error) error {
	// The version comes first, since another version's fields may be of other types.
	var header struct{ Version int }
	if err := json.Unmarshal(data, &header); err != nil {
		return err
	}
	if header.Version != f.Version {
		err := fmt.Errorf("it has version %d, and this plugin knows version %d", header.Version, f.Version)
		if header.Version > f.Version {
			return fmt.Errorf("%w: %w", errLater, err)
		}
		return err
	}
	var value T
	if err := json.Unmarshal(data, &value); err != nil {
		return err
	}
	return use(value)
}

// Save replaces the file atomically and durably.
func (f File[T]) Save(store Store, value T) error {
	data, err := f.encode(value)
	if err == nil {
		err = store.Save(f.Name, data)
	}
	if err != nil {
		return fmt.Errorf("save %s: %w", f.Name, err)
	}
	return nil
}

func (f File[T]) encode(value T) ([]byte, error) {
	object, err := json.Marshal(value)
	switch {
	case err != nil:
		return nil, err
	case object[0] != '{':
		return nil, fmt.Errorf("a %T is not a JSON object", value)
	case object[1] == '}':
		return fmt.Appendf(nil, `{"version":%d}`, f.Version), nil
	default:
		return fmt.Appendf(nil, `{"version":%d,%s`, f.Version, object[1:]), nil
	}
}
