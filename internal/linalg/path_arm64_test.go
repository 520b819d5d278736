//go:build !noasm

package linalg

import "testing"

// The other tests pass on plain Go too, so they would not notice if NEON were left out.
func TestNEONIsActive(t *testing.T) {
	if Path() != "neon" {
		t.Fatalf("the active path is %q", Path())
	}
}
