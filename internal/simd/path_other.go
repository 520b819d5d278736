//go:build !amd64 || noasm

package simd

func assemblyPaths() []*path { return nil }
