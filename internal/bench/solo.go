package main

import "context"

// solo is an experiment on olsrd-go that needs the machine to itself, and has a
// table of its own.
type solo struct {
	name string
	run  func(*bench, context.Context, contender) error
	rows []*row
}

var solos = []solo{
	{"authentication", (*bench).authentication, authenticationRows()},
	{"flood", (*bench).flood, floodRows()},
	{"tenfold", (*bench).tenfold, tenfoldRows()},
	{"poll", (*bench).poll, pollRows},
	{"relay", (*bench).relay, []*row{relayRate, relayCPU}},
	{"types", (*bench).types, []*row{idleNoTypes, idleTyped}},
}

func soloNames() (names []string) {
	for _, s := range solos {
		names = append(names, s.name)
	}
	return names
}

func (b *bench) runSolos(ctx context.Context, c contender) {
	for _, s := range solos {
		b.light(ctx, s.name, c, func(ctx context.Context, c contender) error { return s.run(b, ctx, c) })
		b.finish()
	}
}
