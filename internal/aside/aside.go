// Package aside keeps files that cannot be read, for an operator to rescue.
package aside

import (
	"fmt"
	"os"
)

// Move renames a file to its name plus suffix, and returns that. If an earlier
// one is kept there, the name also gets a number.
func Move(path, suffix string) (kept string, err error) {
	kept = path + suffix
	for n := 2; exists(kept); n++ {
		kept = fmt.Sprintf("%s%s.%d", path, suffix, n)
	}
	return kept, os.Rename(path, kept)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
