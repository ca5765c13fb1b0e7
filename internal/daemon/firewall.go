package daemon

import (
	"fmt"
	"os"

	"github.com/olsrd-go/olsrd-go/internal/firewall"
)

// firewallFile exists while the kernel may have the table. A node that was never
// isolated thus needs no nftables.
const firewallFile = "isolated"

// openFirewall comes before forwarding is turned on, and before any plugin runs.
func (d *daemon) openFirewall() (err error) {
	if d.Medium != "" {
		return nil
	}
	mark := d.state.path(firewallFile)
	if d.Config.OLSR.Gate == 0 {
		if os.Remove(mark) == nil {
			if err := firewall.Remove(); err != nil {
				return fmt.Errorf("remove the nftables table %s: %w", firewall.TableName, explainPrivilege(err))
			}
		}
		return nil
	}
	if d.firewall, err = firewall.Open(interfaceNames(&d.Config), d.Config.OLSR.Hello.Validity, d.Log); err != nil {
		return explainPrivilege(err)
	}
	d.parts = append(d.parts, d.firewall)
	return os.WriteFile(mark, nil, 0o600)
}
