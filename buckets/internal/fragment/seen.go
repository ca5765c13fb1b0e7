package fragment

import (
	"cmp"
	"slices"
	"time"
)

const (
	// seenFor is how long a sequence number is remembered: longer than the most
	// patient class needs to cross a mesh.
	seenFor = 10 * time.Minute
	maxRuns = 64
	// maxGap tells losses from the leap to another counter's random start.
	maxGap = 1 << 16
)

// seen is a set of sequence numbers, as sorted runs. Counters start at random,
// so those of several classes and several lives of an origin share one set.
type seen []run

type run struct {
	first, last uint32
	touched     time.Duration
}

// find returns the index of the run that holds n, or of the first one above it.
func (s seen) find(n uint32) (int, bool) {
	i, _ := slices.BinarySearchFunc(s, n, func(r run, n uint32) int { return cmp.Compare(r.last, n) })
	return i, i < len(s) && s[i].first <= n
}

func (s seen) has(n uint32) bool {
	_, found := s.find(n)
	return found
}

func (s seen) add(now time.Duration, n uint32) seen {
	i, found := s.find(n)
	if found {
		return s
	}
	s = slices.Insert(s, i, run{n, n, now})
	if i+1 < len(s) && s[i+1].first == n+1 {
		s = s.join(i)
	}
	if i > 0 && s[i-1].last == n-1 {
		s = s.join(i - 1)
	}
	if len(s) > maxRuns {
		return s.shrink()
	}
	return s
}

// join merges run i with the next, and so with all numbers between them.
func (s seen) join(i int) seen {
	s[i].last, s[i].touched = s[i+1].last, max(s[i].touched, s[i+1].touched)
	return slices.Delete(s, i+1, i+2)
}

// shrink gives up on the oldest gap: a straggler is then lost, but nothing is
// delivered twice. Only a set without such gaps forgets a run.
func (s seen) shrink() seen {
	oldest, gap := 0, -1
	for i, r := range s {
		if r.touched < s[oldest].touched {
			oldest = i
		}
		if i+1 < len(s) && s[i+1].first-r.last <= maxGap && (gap < 0 || r.touched < s[gap].touched) {
			gap = i
		}
	}
	if gap >= 0 {
		return s.join(gap)
	}
	return slices.Delete(s, oldest, oldest+1)
}

func (s seen) expire(now time.Duration) seen {
	return slices.DeleteFunc(s, func(r run) bool { return now-r.touched >= seenFor })
}
