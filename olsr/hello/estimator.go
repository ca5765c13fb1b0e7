package hello

import (
	"math"
	"math/bits"
)

const (
	// memory is the number of packets over which old outcomes fade.
	memory = 256
	// recentWindow is the number of packets in which a sudden change shows.
	recentWindow = 32
	// A run without loss that is this unlikely shows that the loss has ended.
	unlikely = 1e-5
	// A larger step in the packet sequence is a restart, not loss. So is a step
	// across zero, where olsrd-go starts to count.
	maxSequenceStep = 256
)

// estimator measures the share of a neighbour's packets that arrive.
//
// A short window would make a lossy link's quality jump about, and every jump
// costs a flood and may move routes. So the estimator has a long memory, drops
// it when recent packets cannot be explained by chance, and announces a new
// figure only if that differs from the last by more than its own error.
type estimator struct {
	received, total float64
	// recent has a bit per packet, set if it arrived.
	recent uint32
	// run counts the packets since the last loss, when the share was beforeRun.
	run       int
	beforeRun float64
	announced float64

	sequence   uint16
	inSequence bool
}

// observe counts a packet. It returns how many were lost before it, and whether
// the sender has restarted.
func (e *estimator) observe(sequence uint16) (lost int, restarted bool) {
	if e.inSequence {
		switch step := sequence - e.sequence; {
		case step == 0:
			return 0, false
		case step > maxSequenceStep || step > 1 && sequence < e.sequence:
			restarted = true
		default:
			lost = int(step) - 1
		}
	}
	e.sequence, e.inSequence = sequence, true
	for range lost {
		e.count(0)
	}
	e.count(1)
	e.announce()
	return lost, restarted
}

func (e *estimator) count(arrived uint32) {
	const fade = 1 - 1.0/memory
	e.received = e.received*fade + float64(arrived)
	e.total = e.total*fade + 1
	e.recent = e.recent<<1 | arrived
	if e.run++; arrived == 0 {
		e.run, e.beforeRun = 0, e.share()
	}
	lately := float64(bits.OnesCount32(e.recent))
	switch share := e.share(); {
	case e.run >= recentWindow && share < 1 && math.Pow(e.beforeRun, float64(e.run)) < unlikely:
		e.received = float64(min(e.run, memory))
		e.total = e.received
	case e.total >= 2*recentWindow && math.Abs(lately/recentWindow-share) > 4.5*standardError(share, recentWindow):
		e.received, e.total = lately, recentWindow
	}
}

func (e *estimator) announce() {
	share := e.share()
	if share > 0.98 {
		e.announced = 1
		return
	}
	margin := max(e.announced/10, 3*standardError((share+e.announced)/2, e.total))
	if math.Abs(share-e.announced) > margin {
		e.announced = share
	}
}

// skipGap keeps an outage from counting as loss.
func (e *estimator) skipGap() { e.inSequence = false }

func (e *estimator) share() float64 { return e.received / e.total }

// doubted lowers a share by as much as the few packets behind it call for.
func (e *estimator) doubted(share float64) float64 {
	return max(share*e.total/(e.total+1)-standardError(share, e.total), share/2)
}

func standardError(share, samples float64) float64 {
	share = min(max(share, 0.05), 0.95)
	return math.Sqrt(share * (1 - share) / samples)
}
