package paths

// queue is a binary heap of nodes by cost, then ID. Unlike container/heap it
// allocates nothing once it has grown.
type queue []uint64

func (q *queue) push(id ID, cost Cost) {
	entry := uint64(cost)<<32 | uint64(id)
	heap := append(*q, entry)
	i := len(heap) - 1
	for ; i > 0 && entry < heap[(i-1)/2]; i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = entry
	*q = heap
}

func (q *queue) pop() (ID, Cost) {
	heap, size := *q, len(*q)-1
	top, last := heap[0], heap[size]
	i := 0
	for child := 1; child < size; child = 2*i + 1 {
		if child+1 < size && heap[child+1] < heap[child] {
			child++
		}
		if last <= heap[child] {
			break
		}
		heap[i], i = heap[child], child
	}
	heap[i] = last
	*q = heap[:size]
	return ID(top), Cost(top >> 32)
}
