// Package wake lets any goroutine tell another that there is work, without
// waiting for it.
package wake

// Signal is received from once, however often it was raised in the meantime.
type Signal chan struct{}

// New returns a signal that is not raised.
func New() Signal { return make(Signal, 1) }

// Raise never blocks.
func (s Signal) Raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}
