// Package compat holds this tree to the two promises of CONTRIBUTING.md, by
// building the releases named there and comparing it with each. Its tests need git
// with the project's history, the Go module proxy and a Unix system:
//
//	go test -count=1 -tags release ./internal/testing/compat
//
// Give -count=1, since the test cache does not see what the tests build.
package compat
