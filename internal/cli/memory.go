package cli

import (
	"os"
	"runtime/debug"
)

// LimitMemory keeps a daemon with a full cache within its --memory: near it, the
// runtime collects sooner and returns freed pages at once. GOMEMLIMIT overrules it.
func LimitMemory(limit Bytes) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	// The runtime's limit leaves out the program's code, and the unused parts of
	// huge pages. And with next to no room above the cache, the collector would
	// never rest.
	const code, leastRoom = 48 << 20, 64 << 20
	debug.SetMemoryLimit(int64(max(limit-code-limit/32, limit-limit/4+leastRoom)))
}
