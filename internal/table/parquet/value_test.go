package parquet

import "testing"

func TestHalfFloat(t *testing.T) {
	for bits, want := range map[uint16]float64{0x3c00: 1, 0xc100: -2.5, 1: 0x1p-24} {
		if got := halfFloat(bits); got != want {
			t.Errorf("halfFloat(%#04x) = %v, want %v", bits, got, want)
		}
	}
}
