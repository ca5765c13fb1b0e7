package metric

import "github.com/olsrd-go/olsrd-go/topoapi/sdk"

var savedFile = sdk.File[saved]{Name: "choice.json", Version: 1}

// saved is the last use command, and the setting that it overrode.
type saved struct {
	Use     string `json:"use"`
	Setting string `json:"setting"`
}

// load makes current whichever is newer, the command or the setting.
func (p *plugin) load() error {
	p.current = p.settings.choice
	return savedFile.Load(p.host.Store, func(s saved) (err error) {
		if s.Setting != p.current.Name {
			return p.save(p.current)
		}
		p.current, err = choose(s.Use)
		return err
	})
}

func (p *plugin) save(choice Choice) error {
	return savedFile.Save(p.host.Store, saved{choice.Name, p.settings.choice.Name})
}
