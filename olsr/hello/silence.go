package hello

import (
	"math"
	"time"
)

const (
	// certainty is the evidence needed to give up on a link: a working one must
	// be this silent less than once in e^certainty, or 100,000, intervals.
	certainty = 11.5
	// No link is trusted to deliver more than this share: radios fade in bursts.
	bestShare = 0.9

	minProbes   = 10
	maxProbes   = 24
	maxPatience = 5 * time.Minute
)

// silence tells a dead link from a lossy one. Each missed HELLO and each
// unanswered probe is evidence, the more so the better the link has been.
type silence struct {
	// due is when the next step is taken, unless a packet arrives first.
	due        time.Duration
	missed     int
	probing    bool
	probesLeft int
}

type verdict int

const (
	verdictWait verdict = iota
	verdictProbe
	verdictDead
)

// reset notes a sign of life.
func (s *silence) reset(now, helloInterval time.Duration) {
	*s = silence{due: now + helloInterval + max(helloInterval/10, 50*time.Millisecond)}
}

// judge takes the step that is due.
func (l *Link) judge(now time.Duration) verdict {
	s := &l.silence
	if !s.probing {
		s.missed++
		l.hysteresis.lose(now, 1)
		if float64(s.missed)*l.evidencePerHello() >= certainty {
			return verdictDead
		}
		if !l.startProbing() {
			s.due = now + l.helloInterval
			return verdictWait
		}
	}
	if s.probesLeft == 0 {
		return verdictDead
	}
	s.probesLeft--
	s.due = now + max(l.helloInterval/25, 20*time.Millisecond)
	return verdictProbe
}

// startProbing begins to probe if a bounded number of probes can settle the
// matter. On a very poor link they cannot, and would only add to the noise.
func (l *Link) startProbing() bool {
	in, out := min(l.estimator.share(), bestShare), min(l.outboundShare, bestShare)
	if !l.Native || l.State != Symmetric || l.probesNeeded(in, out) > maxProbes {
		return false
	}
	cautious := l.probesNeeded(l.estimator.doubted(in), l.estimator.doubted(out))
	l.silence.probing = true
	l.silence.probesLeft = int(min(max(cautious, minProbes), maxProbes))
	return true
}

func (l *Link) probesNeeded(in, out float64) float64 {
	return math.Ceil((certainty - float64(l.silence.missed)*evidence(in)) / evidence(in*out))
}

func (l *Link) evidencePerHello() float64 {
	return evidence(l.estimator.doubted(min(l.estimator.share(), bestShare)))
}

// hold is how long what a HELLO says stays true. Between olsrd-go nodes a poor
// link gets more than the HELLO's validity, or it would come and go by chance.
func (l *Link) hold(validity time.Duration) time.Duration {
	if !l.Native {
		return validity
	}
	patience := time.Duration(certainty/l.evidencePerHello()) * l.helloInterval
	return max(validity, min(patience, maxPatience))
}

// evidence is that of not receiving a packet that arrives with this probability.
func evidence(share float64) float64 { return -math.Log1p(-max(share, 0.001)) }
