package lab

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// Usage is what a process and its descendants take up.
type Usage struct {
	// CPU is the time that their present threads have run, by the scheduler's count.
	CPU time.Duration
	// Anonymous is their resident memory that no file backs, in bytes.
	Anonymous uint64
	// Descriptors counts their open files and sockets.
	Descriptors int
}

// Usage measures the process and its descendants.
func (p *Process) Usage() (Usage, error) {
	var total Usage
	for _, pid := range append(p.Descendants(), p.PID()) {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", pid))
		if err != nil {
			return total, err
		}
		var kib uint64
		_, figure, _ := bytes.Cut(status, []byte("\nAnonymous:"))
		if _, err := fmt.Sscan(string(figure), &kib); err != nil {
			return total, fmt.Errorf("memory of process %d: %w", pid, err)
		}
		total.Anonymous += kib << 10

		open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
		if err != nil {
			return total, err
		}
		total.Descriptors += len(open)

		threads := threadFiles(pid, "schedstat")
		if len(threads) == 0 {
			return total, fmt.Errorf("the kernel has no scheduler statistics for process %d", pid)
		}
		for _, stat := range threads {
			var ns int64
			if _, err := fmt.Sscan(stat, &ns); err != nil {
				return total, fmt.Errorf("CPU time of process %d: %w", pid, err)
			}
			total.CPU += time.Duration(ns)
		}
	}
	return total, nil
}

// Descendants lists the IDs of the process's children, of theirs, and so on.
func (p *Process) Descendants() []int {
	family := []int{p.PID()}
	for i := 0; i < len(family); i++ {
		for field := range strings.FieldsSeq(strings.Join(threadFiles(family[i], "children"), " ")) {
			if child, err := strconv.Atoi(field); err == nil {
				family = append(family, child)
			}
		}
	}
	return family[1:]
}

// threadFiles reads one file of each thread of a process.
func threadFiles(pid int, name string) []string {
	paths, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/%s", pid, name)) // the pattern is valid
	var texts []string
	for _, path := range paths {
		if text, err := os.ReadFile(path); err == nil { // the thread may have ended
			texts = append(texts, string(text))
		}
	}
	return texts
}
