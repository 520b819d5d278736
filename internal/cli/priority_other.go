//go:build !unix

package cli

// YieldProcessors does nothing on this system.
func YieldProcessors() {}
