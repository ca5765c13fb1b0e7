package hello

import "time"

// maxGreetings gets a HELLO across a link that loses nine in ten, and bounds
// what a link that works one way only can cost.
const maxGreetings = 64

// greeting repeats the HELLO while a handshake between olsrd-go nodes is open.
// On a good link that closes before the first repeat.
type greeting struct {
	due  time.Duration
	sent int
}

// follow takes a HELLO from the neighbour, which shows whether both ends have
// the link as symmetric.
func (g *greeting) follow(now, helloInterval time.Duration, open bool) {
	switch {
	case !open:
		*g = greeting{due: never}
	case g.due == never && g.sent < maxGreetings:
		g.due = now + helloInterval/8
	}
}

func (g *greeting) repeat(now, helloInterval time.Duration) {
	if g.sent++; g.sent < maxGreetings {
		g.due = now + helloInterval/8
	} else {
		g.due = never
	}
}
