package buckets

import (
	"errors"

	"github.com/olsrd-go/olsrd-go/buckets/internal/unicast"
)

// Every refusal wraps one of these, and adds the reason and what to do.
var (
	ErrInvalid       = errors.New("invalid request")
	ErrTaken         = errors.New("the service has a publisher")
	ErrNotRegistered = errors.New("not registered")
	ErrTooLarge      = errors.New("payload too large")
	ErrBudget        = errors.New("byte budget spent")
	ErrFull          = errors.New("limit reached")
	ErrNoRecord      = errors.New("no such record")
	ErrUnreachable   = errors.New("node unreachable")
	ErrNoCertificate = errors.New("no valid certificate")
)

// Why a [Delivery] failed.
var (
	ErrNoAnswer = unicast.ErrNoAnswer
	ErrReset    = unicast.ErrReset
)
