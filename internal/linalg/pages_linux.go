package linalg

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// allocate returns zeroed floats, on huge pages if there are megabytes of them.
// Faulting in a factor 4 KiB at a time can take longer than computing it.
func allocate(n int) []float64 {
	const hugePage = 2 << 20
	values := make([]float64, n)
	if 8*n >= hugePage/2 {
		// The range is rounded outwards, since a huge page must lie wholly within
		// advised memory. It is only advice: it changes no contents, and may fail.
		start := uintptr(unsafe.Pointer(unsafe.SliceData(values)))
		from, to := start&^(hugePage-1), (start+uintptr(8*n)+hugePage-1)&^(hugePage-1)
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_HUGEPAGE)
	}
	return values
}
