//go:build (!amd64 && !arm64) || noasm

package linalg

func assemblyPaths() []*path { return nil }
