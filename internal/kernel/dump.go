package kernel

import (
	"errors"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"
)

const dumpTries = 5

var errInterrupted = errors.New("they keep changing while they are listed")

// dump lists the kernel's objects of one kind, undecoded. A listing comes in
// parts, and a change between two of them can hide an object that did not change.
// The kernel then sets a flag, perhaps only on the closing message, which package
// netlink does not pass on.
func dump(kind int, family addressFamily) ([]syscall.NetlinkMessage, error) {
	for range dumpTries {
		data, err := syscall.NetlinkRIB(kind, int(family.number))
		if err != nil {
			return nil, err
		}
		messages, err := syscall.ParseNetlinkMessage(data)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(messages, func(m syscall.NetlinkMessage) bool { return m.Header.Flags&unix.NLM_F_DUMP_INTR != 0 }) {
			return slices.DeleteFunc(messages, func(m syscall.NetlinkMessage) bool { return m.Header.Type == unix.NLMSG_DONE }), nil
		}
	}
	return nil, errInterrupted
}
