package magnetic

import "time"

// recent is a map of bounded size that forgets old entries. It keeps two
// generations, and drops the older when the newer is full or has reached its age.
type recent[K comparable, V any] struct {
	age  time.Duration
	room int

	newer, older map[K]V
	started      time.Time
	used         int
}

// put takes an entry that uses up size of a generation's room.
func (r *recent[K, V]) put(now time.Time, key K, value V, size int) {
	if r.newer == nil || r.used+size > r.room || now.Sub(r.started) > r.age {
		r.newer, r.older, r.started, r.used = map[K]V{}, r.newer, now, 0
	}
	r.newer[key], r.used = value, r.used+size
}

func (r *recent[K, V]) get(key K) (value V, ok bool) {
	if value, ok = r.newer[key]; !ok {
		value, ok = r.older[key]
	}
	return value, ok
}

func (r *recent[K, V]) delete(key K) {
	delete(r.newer, key)
	delete(r.older, key)
}

func (r *recent[K, V]) len() int { return len(r.newer) + len(r.older) }
