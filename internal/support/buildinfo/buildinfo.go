// Package buildinfo tells which build of gpstream is running.
package buildinfo

import (
	"runtime/debug"
	"strings"
)

// release is set by the linker in release archives.
var release string

// Version returns the build's semantic version, without a leading v.
func Version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version[1:]
	}
	return "0.0.0-devel"
}
