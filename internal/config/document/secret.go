package document

import "strings"

// secretDigits in a row are more than any number, address or name has.
const secretDigits = 20

// hideSecrets takes keys out of a message. A mistake can put one anywhere that a
// message quotes, and the daemon logs the mistakes that it finds on a reload.
func hideSecrets(message string) string {
	const hexDigits = "0123456789abcdefABCDEF"
	var shown strings.Builder
	for message != "" {
		digits := len(message) - len(strings.TrimLeft(message, hexDigits))
		taken := max(digits, 1)
		if digits >= secretDigits {
			shown.WriteString("(hidden)")
		} else {
			shown.WriteString(message[:taken])
		}
		message = message[taken:]
	}
	return shown.String()
}
