//go:build !amd64 || noasm

package linalg

func assemblyPaths() []*path { return nil }
