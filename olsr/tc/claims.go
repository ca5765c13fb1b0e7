package tc

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// WithdrawalValidity (66 ms) is the validity with which a MID or HNA message
// takes its entries back. olsrd lets such a prefix expire at once.
const WithdrawalValidity wire.Interval = 0x10

// Claim is an interface address or a network of an originator.
type Claim struct {
	Prefix netip.Prefix
	Alias  bool
	// A withdrawn claim is remembered, so that a neighbour that missed the
	// withdrawal cannot bring it back.
	Withdrawn    bool
	heard, until time.Duration
}

// ReceiveClaim processes one entry of a MID or HNA message (RFC 3626, sections
// 5.4 and 12.5).
func (d *Database) ReceiveClaim(now time.Duration, h wire.Header, prefix netip.Prefix) error {
	o := d.ensure(h.Originator)
	if o == nil {
		return ErrFull
	}
	c := Claim{Prefix: prefix, Alias: h.Type == wire.TypeMID, heard: now, until: now + h.Validity.Duration()}
	if h.Validity.Duration() <= WithdrawalValidity.Duration() {
		c.withdraw(now)
	}
	_, err := d.setClaim(now, o, c)
	return err
}

// WithdrawClaims takes back all claims of an originator that said goodbye.
func (d *Database) WithdrawClaims(now time.Duration, addr netip.Addr) {
	if o := d.originators[addr]; o != nil {
		for _, c := range o.Claims {
			c.withdraw(now)
			// A claim that is held needs no room.
			_, _ = d.setClaim(now, o, c)
		}
	}
}

func (c *Claim) withdraw(at time.Duration) {
	c.Withdrawn, c.heard, c.until = true, at, at+QuietValidity.Duration()
}

func (d *Database) setClaim(now time.Duration, o *Originator, c Claim) (news bool, err error) {
	i, found := o.findClaim(c.Prefix, c.Alias)
	if found {
		news = o.Claims[i].Withdrawn != c.Withdrawn
		o.Claims[i] = c
	} else {
		if !d.hasRoom(o, 1) {
			return false, ErrFull
		}
		news = !c.Withdrawn
		o.Claims = slices.Insert(o.Claims, i, c)
		d.entries++
	}
	o.stranded = false
	d.wakeBy(c.until)
	if news {
		d.index(o, c)
		d.touch(now, o, true)
	}
	return news, nil
}

// index follows a claim that was made or withdrawn.
func (d *Database) index(o *Originator, c Claim) {
	switch addr := c.Prefix.Addr(); {
	case !c.Alias:
		d.prefixChanges = append(d.prefixChanges, PrefixChange{o.Addr, c.Prefix, !c.Withdrawn})
	case !c.Withdrawn:
		d.aliases[addr] = o
	case d.aliases[addr] == o:
		delete(d.aliases, addr)
	}
}

func (d *Database) expireClaims(now time.Duration, o *Originator) {
	visible := false
	o.Claims = slices.DeleteFunc(o.Claims, func(c Claim) bool {
		if c.until > now {
			d.wakeBy(c.until)
			return false
		}
		if !c.Withdrawn {
			c.Withdrawn, visible = true, true
			d.index(o, c)
		}
		d.entries--
		return true
	})
	if visible {
		d.touch(now, o, true)
	}
}

func (o *Originator) findClaim(prefix netip.Prefix, alias bool) (int, bool) {
	return slices.BinarySearchFunc(o.Claims, prefix, func(c Claim, p netip.Prefix) int {
		return cmp.Or(c.Prefix.Compare(p), cmp.Compare(bit(c.Alias), bit(alias)))
	})
}

func bit(b bool) byte {
	if b {
		return 1
	}
	return 0
}
