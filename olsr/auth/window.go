package auth

const windowSize = 64

// window refuses a counter that it has seen, and lets the others arrive out of
// order by less than windowSize.
type window struct {
	highest uint32
	// unseen has bit n set if highest-n may still come.
	unseen uint64
}

// admit reports whether the counter is new, and then remembers it.
func (w *window) admit(counter uint32) bool {
	if counter > w.highest {
		ahead := counter - w.highest
		skipped := uint64(1)<<min(ahead, windowSize) - 2
		w.highest, w.unseen = counter, w.unseen<<ahead|skipped
		return true
	}
	bit := uint64(1) << (w.highest - counter)
	isNew := w.unseen&bit != 0
	w.unseen &^= bit
	return isNew
}
