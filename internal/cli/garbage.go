package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// garbageRoom is about how much garbage may gather between collections.
const garbageRoom = 64 << 20

// boundGarbage keeps the heap within a fixed amount of what is live. By default
// Go lets it double, which for gigabytes of cached factors wastes gigabytes; and
// as factors hold no pointers, collecting more often costs next to nothing.
// Setting GOGC turns this off.
func boundGarbage() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(min(max(100*garbageRoom/(live[0].Value.Uint64()+1), 1), 400)))
	// Again after the next collection, which frees this object.
	runtime.AddCleanup(new([64]byte), func(struct{}) { boundGarbage() }, struct{}{})
}
