package main

import (
	"math"
	"slices"
)

// row is one thing that is measured. Less is better in all of them.
type row struct {
	title string
	// target is empty if the row is only for information.
	target string
	// base gives the figure that olsrd-go's median is divided by, or NaN.
	base func(*results, *row) float64
	met  func(ratio float64, ours sample) bool
	// raced says that olsrd-go should also beat babeld at its own HELLO interval.
	raced bool
}

// betterPeer is the lower figure of the peers at their defaults.
func betterPeer(r *results, of *row) float64 {
	peers := slices.DeleteFunc([]float64{r.get(of, olsrd).median(), r.get(of, babeld).median()}, math.IsNaN)
	if len(peers) == 0 {
		return math.NaN()
	}
	return slices.Min(peers)
}

func stockOlsrd(r *results, of *row) float64 { return r.get(of, olsrd).median() }

func ourOwn(other *row) func(*results, *row) float64 {
	return func(r *results, _ *row) float64 { return r.get(other, olsrdGo).median() }
}

func atMost(limit float64) func(float64, sample) bool {
	return func(ratio float64, _ sample) bool { return ratio <= limit }
}

func below(limit float64) func(float64, sample) bool {
	return func(ratio float64, _ sample) bool { return ratio < limit }
}

// largeRows are the figures of one large mesh.
type largeRows struct{ launch, coldStart, bytes, cpu, memory *row }

var (
	gridRows = largeRows{
		launch: &row{title: "launching the daemons, 7x7 grid, s"},
		coldStart: &row{
			title:  "cold start to all routes, 7x7 grid, s",
			target: "at most 0.25 of the better peer", base: betterPeer, met: atMost(0.25), raced: true,
		},
		bytes: &row{
			title:  "idle bytes per node and second, grid",
			target: "below both peers", base: betterPeer, met: below(1), raced: true,
		},
		cpu:    &row{title: "idle CPU per node, grid, ms/s", target: "below olsrd", base: stockOlsrd, met: below(1)},
		memory: &row{title: "anonymous memory per node, grid, MiB"},
	}
	leipzigRows = largeRows{
		launch:    &row{title: "launching the daemons, Leipzig, s"},
		coldStart: &row{title: "cold start to all routes, Leipzig, s", base: betterPeer, raced: true},
		bytes: &row{
			title:  "idle bytes per node and second, Leipzig",
			target: "at most 0.5 of the better peer", base: betterPeer, met: atMost(0.5), raced: true,
		},
		cpu: &row{title: "idle CPU per node, Leipzig, ms/s", target: "below olsrd", base: stockOlsrd, met: below(1)},
		memory: &row{
			title:  "anonymous memory per node, Leipzig, MiB",
			target: "at most 16", met: func(_ float64, ours sample) bool { return ours.worst() <= 16 },
		},
	}
	healing = &row{
		title:  "a link in use dies silently, ring of 8: pings are back after, s",
		target: "at most 5, and 0.2 of the better peer", base: betterPeer, raced: true,
		met: func(ratio float64, ours sample) bool { return ours.worst() <= 5 && ratio <= 0.2 },
	}
	restartLoss = &row{
		title:  "a relay is killed and started again, line of 6: pings lost, s",
		target: "none", met: func(_ float64, ours sample) bool { return ours.worst() == 0 }, raced: true,
	}
	platinumRoundTrip = &row{
		title:  "platinum round trip over 7 hops, s",
		target: "median at most 0.15", met: func(_ float64, ours sample) bool { return ours.median() <= 0.15 },
	}

	idleBare    = &row{title: "idle bytes per node and second, grid without records"}
	idleStocked = &row{title: "the same, with 100 records on each node", target: "below 1.05 of that", base: ourOwn(idleBare), met: below(1.05)}
	updateFew   = &row{title: "message bytes of one flooded update, whole grid, among 20 records"}
	changeFew   = changeRow(updateFew)
	updateMany  = &row{title: "message bytes of one flooded update, whole grid, among 4,900 records"}
	changeMany  = changeRow(updateMany)
)

func changeRow(update *row) *row {
	return &row{title: "the same, of one changed record", target: "about one flood: at most 1.5 of that", base: ourOwn(update), met: atMost(1.5)}
}

// The tables: what all daemons can do, and what only olsrd-go can.
var (
	routingRows = []*row{
		gridRows.coldStart, leipzigRows.coldStart, healing, restartLoss, gridRows.bytes, leipzigRows.bytes,
		gridRows.cpu, leipzigRows.cpu, gridRows.memory, leipzigRows.memory, gridRows.launch, leipzigRows.launch,
	}
	bucketRows = []*row{platinumRoundTrip, idleBare, idleStocked, updateFew, changeFew, updateMany, changeMany}
)
