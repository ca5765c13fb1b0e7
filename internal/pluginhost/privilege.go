package pluginhost

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"
)

// withholdFiles keeps from the daemon's children the files that it inherited itself.
func withholdFiles() error {
	open, err := os.ReadDir("/proc/self/fd")
	for _, entry := range open {
		if fd, _ := strconv.Atoi(entry.Name()); fd > unix.Stderr {
			unix.CloseOnExec(fd)
		}
	}
	return err
}

// shedPrivileges sees to it that this thread's children have no capabilities but
// those to keep, and can gain none.
func shedPrivileges(keep []uintptr) error {
	for capability := range uintptr(64) {
		if !slices.Contains(keep, capability) {
			// This fails beyond the last capability, and for a daemon without
			// CAP_SETPCAP, whose children the other two steps hold back.
			_ = unix.Prctl(unix.PR_CAPBSET_DROP, capability, 0, 0, 0)
		}
	}
	return errors.Join(
		unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0),
		unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0),
	)
}

// canBecome reports whether the daemon can run, reach and end a process of that user.
func canBecome(uid uint32) bool {
	const needed = 1<<unix.CAP_SETUID | 1<<unix.CAP_SETGID | 1<<unix.CAP_CHOWN | 1<<unix.CAP_KILL | 1<<unix.CAP_DAC_OVERRIDE
	var sets [2]unix.CapUserData
	if unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]) != nil {
		return false
	}
	_, exists := outerID(uid)
	return exists && sets[0].Effective&needed == needed
}

// isRealRoot tells the machine's root from that of a plain user's namespace.
func isRealRoot() bool {
	outer, exists := outerID(0)
	return exists && outer == 0
}

// outerID returns what a user is called outside the daemon's user namespace.
func outerID(uid uint32) (outer uint32, exists bool) {
	file, err := os.Open("/proc/self/uid_map")
	if err != nil {
		return uid, true // a kernel without user namespaces
	}
	defer closeAll(file)
	for ranges := bufio.NewReader(file); ; {
		var inside, outside, count uint32
		if _, err := fmt.Fscan(ranges, &inside, &outside, &count); err != nil {
			return 0, false
		}
		if uid >= inside && uid-inside < count {
			return outside + uid - inside, true
		}
	}
}
