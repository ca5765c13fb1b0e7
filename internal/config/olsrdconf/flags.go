package olsrdconf

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
)

// DefaultFile is what olsrd reads without -f, if it exists.
const DefaultFile = "/etc/olsrd/olsrd.conf"

const commandLine = "the command line"

// Flags is olsrd's command line.
type Flags struct {
	Files []string
	// Interfaces are added to those of the files.
	Interfaces []string
	PIDFile    string
	NoFork     bool

	settings []*statement
	// idle are the flags that olsrd accepts and ignores.
	idle []string
}

// valueFlags maps each flag that takes a value to the keyword that it stands
// for, if there is one.
var valueFlags = map[string]string{
	"-d": "DebugLevel", "-lql": "LinkQualityLevel", "-lqa": "LinkQualityAging", "-lqnt": "NatThreshold", "-T": "Pollrate",
	"-f": "", "-i": "", "-pidfile": "", "-hemu": "",
	"-bcast": "", "-multi": "", "-hint": "", "-tcint": "", "-midint": "", "-hnaint": "",
}

// IsFlag reports whether an argument is one of olsrd's flags.
func IsFlag(arg string) bool {
	_, takesValue := valueFlags[arg]
	return takesValue || slices.Contains([]string{"-nofork", "-ipv6", "-ipc", "-delgw"}, arg)
}

// ParseFlags takes olsrd's flags out of a command line, and returns the rest.
func ParseFlags(args []string) (f Flags, rest []string, err error) {
	for len(args) > 0 {
		flag := args[0]
		if args = args[1:]; !IsFlag(flag) {
			rest = append(rest, flag)
			continue
		}
		count := 0
		if _, takesValue := valueFlags[flag]; takesValue {
			for count < len(args) && !strings.HasPrefix(args[count], "-") && (count == 0 || flag == "-i") {
				count++
			}
			if count == 0 {
				return f, nil, fmt.Errorf("the flag %s needs a value", flag)
			}
		}
		if err := f.take(flag, args[:count]); err != nil {
			return f, nil, err
		}
		args = args[count:]
	}
	return f, rest, nil
}

func (f *Flags) take(flag string, values []string) error {
	switch flag {
	case "-f":
		f.Files = append(f.Files, values...)
	case "-i":
		f.Interfaces = append(f.Interfaces, values...)
	case "-pidfile":
		f.PIDFile = values[0]
	case "-nofork":
		f.NoFork = true
	case "-ipv6":
		f.settings = append(f.settings, flagStatement("IpVersion", "6"))
	case "-ipc":
		ipc := flagStatement("IpcConnect")
		ipc.block = &block{statements: []*statement{flagStatement("MaxConnections", "1")}}
		f.settings = append(f.settings, ipc)
	case "-hemu":
		return errors.New("olsrd-go has no -hemu; 'olsrd-go demo' and 'olsrd-go sim' run many nodes on one machine")
	default:
		if keyword := valueFlags[flag]; keyword != "" {
			f.settings = append(f.settings, flagStatement(keyword, values...))
		} else {
			f.idle = append(f.idle, flag)
		}
	}
	return nil
}

func (f Flags) statements() []*statement {
	if len(f.Interfaces) == 0 {
		return f.settings
	}
	interfaces := flagStatement("Interface", f.Interfaces...)
	interfaces.block = &block{}
	return append(slices.Clone(f.settings), interfaces)
}

func flagStatement(keyword string, values ...string) *statement {
	st := &statement{Origin: document.Origin{File: commandLine, Key: keyword}}
	for _, value := range values {
		st.args = append(st.args, token{text: strings.ToValidUTF8(value, "?")})
	}
	return st
}
