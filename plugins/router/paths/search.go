package paths

// slackDivisor makes a kept path cost at most a tenth more than the best.
const slackDivisor = 10

// Path is a way from the root to a node.
type Path struct {
	FirstHop ID
	Cost     Cost
	Hops     uint32
}

var noPath = Path{Cost: Infinite}

func (p Path) extend(a arc) Path {
	if p.Hops == 0 {
		return Path{a.to(), a.cost, 1}
	}
	return Path{p.FirstHop, p.Cost.plus(a.cost), p.Hops + 1}
}

func (p Path) beats(q Path) bool {
	return p.Cost < q.Cost || p.Cost == q.Cost && p.Hops < q.Hops
}

// Path returns the path that the last search chose. There is none to the root.
func (g *Graph) Path(to ID) (Path, bool) {
	if int(to) >= len(g.nodes) || to == g.root {
		return noPath, false
	}
	path := g.nodes[to].chosen
	return path, path.Cost != Infinite
}

// Distance returns the cost of the best path, which the chosen one may exceed.
func (g *Graph) Distance(to ID) Cost {
	if int(to) >= len(g.nodes) {
		return Infinite
	}
	return g.nodes[to].best.Cost
}

// Keeps reports whether a path may stay in use although the best one costs best.
// It also serves to choose among several nodes that lead to one destination.
func (g *Graph) Keeps(path Path, best Cost) bool {
	if path.Cost <= best {
		return path.Cost != Infinite
	}
	excess := path.Cost - best
	if path.Cost == Infinite || excess > best/slackDivisor {
		return false
	}
	first := g.arc(g.root, path.FirstHop)
	return first != nil && excess < first.cost
}

// Search brings the paths up to date, and does nothing if they are.
func (g *Graph) Search() {
	if !g.stale {
		return
	}
	g.stale = false
	for i := range g.nodes {
		n := &g.nodes[i]
		n.best, n.chosen.Cost, n.bottleneck = noPath, Infinite, 0
	}
	switch {
	case g.root == 0:
	case g.algorithm != nil:
		g.algorithm(g)
	default:
		g.shortest(Infinite)
	}
}

// shortest searches over the edges that cost at most limit. It is Dijkstra's
// algorithm with a second label on each node: the cheapest path seen that leaves
// through the node's previous first hop.
func (g *Graph) shortest(limit Cost) {
	g.nodes[g.root].best, g.nodes[g.root].chosen = Path{}, Path{}
	g.queue.push(g.root, 0)
	for len(g.queue) > 0 {
		if id, cost := g.queue.pop(); cost == g.nodes[id].best.Cost {
			g.settle(id, limit)
		}
	}
}

func (g *Graph) settle(id ID, limit Cost) {
	near := &g.nodes[id]
	if !g.Keeps(near.chosen, near.best.Cost) {
		near.chosen = near.best
	}
	for _, a := range near.arcs {
		far := &g.nodes[a.to()]
		if far.best.Cost <= near.best.Cost || a.cost > limit || !g.leaves(id, a) {
			continue
		}
		path := near.best.extend(a)
		if path.Cost < far.best.Cost {
			g.queue.push(a.to(), path.Cost)
		}
		if path.beats(far.best) {
			far.best = path
		}
		far.offer(path)
		far.offer(near.chosen.extend(a))
	}
}

func (n *node) offer(path Path) {
	if path.FirstHop == n.chosen.FirstHop && path.beats(n.chosen) {
		n.chosen = path
	}
}
