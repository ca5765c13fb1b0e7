package config

// Fixed names the settings that differ between c and next, and that a running
// daemon cannot change.
func (c *Config) Fixed(next *Config) []string {
	settings := c.OLSR.Fixed(next.OLSR)
	for _, s := range []struct {
		name    string
		differs bool
	}{
		{"state_dir", c.StateDir != next.StateDir},
		{"api.socket", c.API.Socket != next.API.Socket},
		{"api.read_only_group", c.API.ReadOnlyGroup != next.API.ReadOnlyGroup},
		{"buckets.record_hold", c.Buckets.RecordHold != next.Buckets.RecordHold},
		{"buckets.limits", c.Buckets.Limits != next.Buckets.Limits},
	} {
		if s.differs {
			settings = append(settings, s.name)
		}
	}
	return append(settings, c.Kernel.differences(next.Kernel)...)
}

func (k Kernel) differences(next Kernel) (settings []string) {
	for _, s := range []struct {
		name    string
		differs bool
	}{
		{"kernel.table", k.Table != next.Table},
		{"kernel.protocol", k.Protocol != next.Protocol},
		{"kernel.metric", k.Metric != next.Metric},
		{"kernel.default_table", k.DefaultTable != next.DefaultTable},
		{"kernel.hop_metric", k.HopMetric != next.HopMetric},
		{"kernel.prefer_main_address", k.PreferMainAddress != next.PreferMainAddress},
		{"kernel.sysctls", k.Sysctls != next.Sysctls},
	} {
		if s.differs {
			settings = append(settings, s.name)
		}
	}
	return settings
}
