//go:build unix

package cli

import (
	"os"
	"strconv"
	"syscall"
)

// YieldProcessors lets other programs on this machine go first, as far as the system allows.
func YieldProcessors() {
	const niceness = 10
	_ = syscall.Setpriority(syscall.PRIO_PROCESS, 0, niceness)
	threads, _ := os.ReadDir("/proc/self/task") // Linux keeps a priority for each; later ones inherit it
	for _, thread := range threads {
		if id, err := strconv.Atoi(thread.Name()); err == nil {
			_ = syscall.Setpriority(syscall.PRIO_PROCESS, id, niceness)
		}
	}
}
