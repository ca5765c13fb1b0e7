package daemon

import (
	"cmp"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/kernel"
)

func tableConfig(cfg *config.Config) kernel.TableConfig {
	k := cfg.Kernel
	table := kernel.TableConfig{
		Family: cfg.OLSR.Family, Table: k.Table, DefaultTable: k.DefaultTable,
		Protocol: k.Protocol, Metric: k.Metric, HopMetric: k.HopMetric,
	}
	if k.PreferMainAddress {
		table.Source = cfg.OLSR.MainAddress
	}
	return table
}

func wantedRules(cfg *config.Config) (rules []kernel.Rule) {
	add := func(priority, table uint32, iface string) {
		if rule := (kernel.Rule{Priority: priority, Table: table, Interface: iface}); priority != 0 {
			rules = append(rules, rule)
		}
	}
	k := cfg.Kernel
	defaultTable := cmp.Or(k.DefaultTable, k.Table)
	add(k.RulePriority, k.Table, "")
	for _, iface := range cfg.Interfaces {
		add(k.MeshRulePriority, defaultTable, iface.Name)
	}
	add(k.DefaultRulePriority, defaultTable, "")
	return rules
}

// openRules also removes the rules that a killed daemon left and this one does not want.
func (d *daemon) openRules() error {
	d.parts = append(d.parts, ruleRemover{d})
	return d.setRules(wantedRules(&d.Config))
}

func (d *daemon) setRules(rules []kernel.Rule) error {
	if d.Medium != "" {
		return nil
	}
	return kernel.SetRules(d.Config.OLSR.Family, d.Config.Kernel.Protocol, rules)
}

type ruleRemover struct{ *daemon }

func (r ruleRemover) Close() error { return r.setRules(nil) }
