package dns

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
)

const (
	savedFile    = "entries.json"
	savedVersion = 1
)

// saved is what outlasts a restart.
type saved struct {
	Version int `json:"version"`
	life
	// Address is the node's last main address.
	Address netip.Addr `json:"address,omitzero"`
	// Entries are those added at run time.
	Entries []Entry `json:"entries"`
}

// load refuses a file that it does not understand, rather than overwrite it.
func (p *plugin) load() error {
	data, err := p.host.Store.Load(savedFile)
	if errors.Is(err, fs.ErrNotExist) {
		p.saved = saved{Version: savedVersion, life: life{Node: p.host.Rand.Uint32() | 1}}
		return nil
	}
	if err == nil {
		err = p.saved.decode(data)
	}
	if err != nil {
		return fmt.Errorf("read %s in the plugin's state directory: %w; repair the file, or remove it to start afresh", savedFile, err)
	}
	return nil
}

func (s *saved) decode(data []byte) error {
	if err := json.Unmarshal(data, s); err != nil {
		return err
	}
	if s.Version != savedVersion {
		return fmt.Errorf("it has version %d, and this olsrd-go knows version %d", s.Version, savedVersion)
	}
	for _, e := range s.Entries {
		if err := e.check(); err != nil {
			return err
		}
	}
	return nil
}

// save makes next the saved state, unless it cannot be stored.
func (p *plugin) save(next saved) error {
	data, err := json.Marshal(next)
	if err == nil {
		err = p.host.Store.Save(savedFile, data)
	}
	if err != nil {
		return fmt.Errorf("save the entries: %w", err)
	}
	p.saved = next
	return nil
}
