package config

import "github.com/olsrd-go/olsrd-go/plugins"

// gatekeeper returns the plugin that isolates the node, if one is on, and its
// service. One with bad settings counts too, so that a mistake opens nothing.
func (c *Config) gatekeeper() (name string, service uint16) {
	for _, p := range c.Plugins {
		if plugin, _ := plugins.Lookup(p.Name); plugin.GateService != 0 {
			return p.Name, plugin.GateService
		}
	}
	return "", 0
}

func (c *Config) isolate() {
	if _, service := c.gatekeeper(); service != 0 {
		c.OLSR.Gate = service
	}
}

// unisolate undoes isolate, before a table that may turn the plugin off is read.
func (c *Config) unisolate() {
	if _, service := c.gatekeeper(); service != 0 {
		c.OLSR.Gate = 0
	}
}

func (k *checker) checkGate() {
	if name, service := k.gatekeeper(); service != 0 && k.OLSR.Gate != 0 && k.OLSR.Gate != service {
		k.conflict("gate_service", "the plugin %s isolates this node with service %d; remove this key", name, service)
	}
}
