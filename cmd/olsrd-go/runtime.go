package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"time"

	"golang.org/x/sys/unix"
)

// shrinkRuntime suits Go to one serial loop with a small heap, unless the
// environment says otherwise.
func shrinkRuntime() {
	slackenTimers()
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
	if os.Getenv("GOGC") == "" {
		collectSoon(50)
	}
	_ = unix.Prctl(unix.PR_SET_THP_DISABLE, 1, 0, 0, 0) // fails only where there are no huge pages
}

// collectSoon keeps the heap within a percentage of what is in use. That begins
// once routes have had time to appear, since collecting would delay them.
func collectSoon(percent int) {
	time.AfterFunc(10*time.Second, func() {
		debug.SetGCPercent(percent)
		debug.FreeOSMemory()
	})
}

// slackenTimers lets the kernel fire timers a millisecond late, in all threads
// and in the plugins, which inherit that. Go's monitor thread otherwise wakes
// every 20 µs while a process works, which costs more than the work.
func slackenTimers() {
	threads, _ := os.ReadDir("/proc/self/task") // without /proc, or CAP_SYS_NICE, it only costs more
	for _, thread := range threads {
		_ = os.WriteFile("/proc/"+thread.Name()+"/timerslack_ns", []byte("1000000"), 0)
	}
}
