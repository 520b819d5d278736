// Package layers tests the direction of the imports between this module's
// packages. The table of layers is at the top of layers_test.go.
package layers
