package topoapi

// A node that has a record of this service and key forwards nothing for others.
// A router reaches that node and its prefixes, and plans no path through it.
const (
	NoTransitService = 7
	NoTransitKey     = "no-transit"
)
