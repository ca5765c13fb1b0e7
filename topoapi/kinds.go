package topoapi

// Short names for the kinds of event. The values of [EventKind] say what each means.
const (
	EventSnapshotBegin    = EventKind_EVENT_KIND_SNAPSHOT_BEGIN
	EventSnapshotEnd      = EventKind_EVENT_KIND_SNAPSHOT_END
	EventIdentity         = EventKind_EVENT_KIND_IDENTITY
	EventHelloSent        = EventKind_EVENT_KIND_HELLO_SENT
	EventTCSent           = EventKind_EVENT_KIND_TC_SENT
	EventTCExtra          = EventKind_EVENT_KIND_TC_EXTRA
	EventTCSlowdown       = EventKind_EVENT_KIND_TC_SLOWDOWN
	EventMessageReceived  = EventKind_EVENT_KIND_MESSAGE_RECEIVED
	EventMessageDuplicate = EventKind_EVENT_KIND_MESSAGE_DUPLICATE
	EventMessageForwarded = EventKind_EVENT_KIND_MESSAGE_FORWARDED
	EventTCCurrent        = EventKind_EVENT_KIND_TC_CURRENT
	EventTCStale          = EventKind_EVENT_KIND_TC_STALE
	EventLinkStranger     = EventKind_EVENT_KIND_LINK_STRANGER
	EventLinkAsymmetric   = EventKind_EVENT_KIND_LINK_ASYMMETRIC
	EventLinkSymmetric    = EventKind_EVENT_KIND_LINK_SYMMETRIC
	EventLinkLost         = EventKind_EVENT_KIND_LINK_LOST
	EventLinkChanged      = EventKind_EVENT_KIND_LINK_CHANGED
	EventNeighborsStable  = EventKind_EVENT_KIND_NEIGHBORS_STABLE
	EventMPRChosen        = EventKind_EVENT_KIND_MPR_CHOSEN
	EventMPRDropped       = EventKind_EVENT_KIND_MPR_DROPPED
	EventBecameRelay      = EventKind_EVENT_KIND_BECAME_RELAY
	EventBecameRegular    = EventKind_EVENT_KIND_BECAME_REGULAR
	EventSelectorsChanged = EventKind_EVENT_KIND_SELECTORS_CHANGED
	EventTopologyChanged  = EventKind_EVENT_KIND_TOPOLOGY_CHANGED
	EventPrefixAdded      = EventKind_EVENT_KIND_PREFIX_ADDED
	EventPrefixRemoved    = EventKind_EVENT_KIND_PREFIX_REMOVED
	EventRouteChanged     = EventKind_EVENT_KIND_ROUTE_CHANGED
	EventRouteRemoved     = EventKind_EVENT_KIND_ROUTE_REMOVED
	EventBucketReceived   = EventKind_EVENT_KIND_BUCKET_RECEIVED
	EventRecordChanged    = EventKind_EVENT_KIND_RECORD_CHANGED
	EventRecordDeleted    = EventKind_EVENT_KIND_RECORD_DELETED
	EventDelivery         = EventKind_EVENT_KIND_DELIVERY
	EventNotification     = EventKind_EVENT_KIND_NOTIFICATION
	EventPluginState      = EventKind_EVENT_KIND_PLUGIN_STATE
	EventWarning          = EventKind_EVENT_KIND_WARNING
	EventTrustChanged     = EventKind_EVENT_KIND_TRUST_CHANGED
	EventDecision         = EventKind_EVENT_KIND_DECISION
)
