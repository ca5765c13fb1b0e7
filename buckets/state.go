package buckets

// State is what the layer keeps across restarts. It encodes as JSON, in a file
// whose format version is the driver's. The zero value is a first start.
type State struct {
	// Version is the last version that this node gave to a record.
	Version uint64 `json:"version,omitempty"`
	// Records are this node's own.
	Records []SavedRecord `json:"records,omitempty"`
}

// SavedRecord is one of this node's records.
type SavedRecord struct {
	Service   uint16 `json:"service"`
	Key       string `json:"key"`
	Value     []byte `json:"value"`
	Permanent bool   `json:"permanent,omitempty"`
}
