package metric

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
)

const (
	savedFile    = "choice.json"
	savedVersion = 1
)

// saved is the last use command, and the setting that it overrode.
type saved struct {
	Version int    `json:"version"`
	Use     string `json:"use"`
	Setting string `json:"setting"`
}

// load makes current whichever is newer, the command or the setting.
func (p *plugin) load() error {
	p.current = p.settings.choice
	data, err := p.host.Store.Load(savedFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	var s saved
	if err == nil {
		err = json.Unmarshal(data, &s)
	}
	switch {
	case err != nil:
	case s.Version != savedVersion:
		err = fmt.Errorf("it has version %d, and this olsrd-go knows version %d", s.Version, savedVersion)
	case s.Setting != p.current.Name:
		return p.save(p.current)
	default:
		p.current, err = choose(s.Use)
	}
	if err != nil {
		return fmt.Errorf("read %s in the plugin's state directory: %w; remove the file to go by the settings", savedFile, err)
	}
	return nil
}

func (p *plugin) save(choice Choice) error {
	data, err := json.Marshal(saved{savedVersion, choice.Name, p.settings.choice.Name})
	if err == nil {
		err = p.host.Store.Save(savedFile, data)
	}
	if err != nil {
		return fmt.Errorf("save the choice of metric: %w", err)
	}
	return nil
}
