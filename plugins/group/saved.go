package group

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
)

const savedFile = "rulings.json"

// saved is what a leader keeps across restarts.
type saved struct {
	Version int     `json:"version"`
	Group   string  `json:"group"`
	Rulings rulings `json:"rulings"`
}

// load refuses a damaged file, since to start without it would let the expelled back in.
func (p *plugin) load() error {
	data, err := p.host.Store.Load(savedFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	var s saved
	if err == nil {
		err = json.Unmarshal(data, &s)
	}
	if err == nil && s.Version != formatVersion {
		err = fmt.Errorf("it has version %d, not %d", s.Version, formatVersion)
	}
	if err != nil {
		return fmt.Errorf("read plugins/%s/%s in the state directory: %w; mend it, or remove it to start without its rulings", Name, savedFile, err)
	}
	p.past = &charter{standing: standing{Group: s.Group}, Rulings: s.Rulings}
	return nil
}

func (p *plugin) save(r rulings) error {
	return p.host.Store.Save(savedFile, encode(saved{formatVersion, p.charter.Group, r}))
}
