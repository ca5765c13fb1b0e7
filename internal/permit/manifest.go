package permit

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// firstFreeService is the lowest ID that no bundled plugin has.
const firstFreeService = 256

// groupServices are open to a plugin that takes the group plugin's place.
var groupServices = []uint32{5, 6}

// ErrNoManifest says that a text is not even a faulty manifest.
var ErrNoManifest = errors.New("that is not a manifest")

// capabilities leaves out those that would make their holder root.
var capabilities = map[string]uintptr{
	"CAP_BPF":              unix.CAP_BPF,
	"CAP_IPC_LOCK":         unix.CAP_IPC_LOCK,
	"CAP_NET_ADMIN":        unix.CAP_NET_ADMIN,
	"CAP_NET_BIND_SERVICE": unix.CAP_NET_BIND_SERVICE,
	"CAP_NET_RAW":          unix.CAP_NET_RAW,
	"CAP_SYS_NICE":         unix.CAP_SYS_NICE,
	"CAP_SYS_TIME":         unix.CAP_SYS_TIME,
}

// Capabilities returns the kernel's numbers for the capabilities among needs.
func Capabilities(needs *topoapi.Needs) (numbers []uintptr) {
	for _, name := range needs.GetCapabilities() {
		if number, known := capabilities[name]; known {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// ParseManifest reads and checks a manifest in JSON.
func ParseManifest(text []byte) (*topoapi.Manifest, error) {
	manifest := &topoapi.Manifest{}
	text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\ufeff")))
	if !bytes.HasPrefix(text, []byte("{")) {
		return nil, ErrNoManifest
	}
	// Another version of the API may have other fields, so that is told first.
	if err := (protojson.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(text, manifest); err == nil {
		if err := checkAPIVersion(manifest); err != nil {
			return nil, err
		}
	}
	if err := protojson.Unmarshal(text, manifest); err != nil {
		return nil, fmt.Errorf("its manifest is faulty:%s", strings.TrimPrefix(err.Error(), "proto:"))
	}
	if manifest.Needs == nil {
		manifest.Needs = &topoapi.Needs{}
	}
	return manifest, CheckManifest(manifest)
}

func checkAPIVersion(manifest *topoapi.Manifest) error {
	switch version := manifest.GetApiVersion(); {
	case version == 0:
		return fmt.Errorf("its manifest has no api_version; this daemon has version %d", sdk.APIVersion)
	case version != sdk.APIVersion:
		return fmt.Errorf("it is made for version %d of the API, and this daemon has version %d; build it with this daemon's SDK, or upgrade olsrd-go",
			version, sdk.APIVersion)
	}
	return nil
}

// CheckManifest reports the first thing in a manifest that a daemon refuses.
func CheckManifest(manifest *topoapi.Manifest) error {
	if err := errors.Join(checkAPIVersion(manifest), CheckName(manifest.GetName())); err != nil {
		return err
	}
	if ok, _ := regexp.MatchString(`^[!-~]{1,64}$`, manifest.GetVersion()); !ok {
		return fmt.Errorf("%.80q cannot be a plugin's version; use 1 to 64 ASCII characters without spaces, such as \"1.0.0\"", manifest.GetVersion())
	}
	needs := manifest.GetNeeds()
	for _, service := range needs.GetPublish() {
		isGroups := needs.GetControlLinks() && slices.Contains(groupServices, service)
		if service < firstFreeService && !isGroups || service > math.MaxUint16 {
			return fmt.Errorf("it asks to publish service %d; an installed plugin has those from %d to %d", service, firstFreeService, math.MaxUint16)
		}
	}
	for _, kind := range needs.GetSendMessages() {
		if kind > math.MaxUint8 {
			return fmt.Errorf("it asks to send messages of type %d; the types end at %d", kind, math.MaxUint8)
		}
	}
	for _, name := range needs.GetCapabilities() {
		if _, known := capabilities[name]; !known {
			return fmt.Errorf("it asks for the capability %.40q; a plugin can have %s", name, strings.Join(slices.Sorted(maps.Keys(capabilities)), ", "))
		}
	}
	return nil
}

// CheckName admits the names that are safe as a file's, and as a key in TOML.
func CheckName(name string) error {
	if ok, _ := regexp.MatchString(`^[a-z][a-z0-9-]{0,31}$`, name); !ok {
		return fmt.Errorf("%.80q cannot be a plugin's name; use up to 32 of a-z, 0-9 and -, starting with a letter", name)
	}
	return nil
}
