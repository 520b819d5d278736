// Package e2e tests the commands as real processes against a stand-alone
// nats-server, all on loopback. Its tests need a Unix system, for signals.
package e2e
