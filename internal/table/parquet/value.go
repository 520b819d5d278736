package parquet

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/gpstream/gpstream/internal/table/source"
)

const secondsPerDay = 24 * 60 * 60

// converter returns the function that reads values of a column's type.
func converter(t parquet.Type) func(parquet.Value) source.Cell {
	logical := t.LogicalType()
	if logical == nil {
		return physicalCell
	}
	switch logical := logical.Value.(type) {
	case *format.DateType:
		return func(v parquet.Value) source.Cell { return source.TimeCell(time.Unix(integer(v)*secondsPerDay, 0)) }
	case *format.TimestampType:
		return func(v parquet.Value) source.Cell { return source.TimeCell(sinceEpoch(integer(v), logical.Unit)) }
	case *format.TimeType:
		return func(v parquet.Value) source.Cell {
			return source.TextCell(sinceEpoch(integer(v), logical.Unit).Format(source.ClockLayout))
		}
	case *format.DecimalType:
		return func(v parquet.Value) source.Cell { return decimalCell(v, logical.Scale) }
	case *format.Float16Type:
		return func(v parquet.Value) source.Cell {
			return source.NumberCell(halfFloat(binary.LittleEndian.Uint16(v.ByteArray())))
		}
	case *format.IntType:
		if !logical.IsSigned {
			return unsignedCell
		}
	}
	return physicalCell
}

func physicalCell(v parquet.Value) source.Cell {
	switch v.Kind() {
	case parquet.Boolean:
		return source.TextCell(strconv.FormatBool(v.Boolean()))
	case parquet.Int32, parquet.Int64:
		n := integer(v)
		c := source.NumberCell(float64(n))
		if math.Abs(c.Number) >= 1<<53 { // an identifier, which --keep must not round
			c.Text = strconv.FormatInt(n, 10)
		}
		return c
	case parquet.Int96: // the old timestamp: nanoseconds, then a Julian day
		const julianEpoch = 2_440_588
		parts := v.Int96()
		return source.TimeCell(time.Unix((int64(parts[2])-julianEpoch)*secondsPerDay, int64(parts[1])<<32|int64(parts[0])))
	case parquet.Float:
		// By way of its digits, 0.1 stays the 0.1 that a CSV of the table would hold.
		widened, _ := strconv.ParseFloat(strconv.FormatFloat(float64(v.Float()), 'g', -1, 32), 64)
		return source.NumberCell(widened)
	case parquet.Double:
		return source.NumberCell(v.Double())
	default:
		return textFromBytes(v.ByteArray())
	}
}

func textFromBytes(b []byte) source.Cell {
	if !utf8.Valid(b) {
		return source.TextCell("0x" + hex.EncodeToString(b))
	}
	return source.TextCell(string(b))
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func unsignedCell(v parquet.Value) source.Cell {
	n := v.Uint64()
	if v.Kind() == parquet.Int32 {
		n = uint64(v.Uint32())
	}
	return source.Cell{Text: strconv.FormatUint(n, 10), Number: float64(n), IsNumber: true}
}

func sinceEpoch(ticks int64, unit format.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.UnixMilli(ticks).UTC()
	case *format.MicroSeconds:
		return time.UnixMicro(ticks).UTC()
	default:
		return time.Unix(0, ticks).UTC()
	}
}

func decimalCell(v parquet.Value, scale int32) source.Cell {
	unscaled := new(big.Int)
	if kind := v.Kind(); kind == parquet.Int32 || kind == parquet.Int64 {
		unscaled.SetInt64(integer(v))
	} else if b := v.ByteArray(); len(b) > 0 {
		unscaled.SetBytes(b)
		if b[0] >= 0x80 { // two's complement
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
	}
	number, _ := strconv.ParseFloat(fmt.Sprintf("%de%d", unscaled, -scale), 64) // out of range gives Inf: missing
	c := source.NumberCell(number)
	if scale == 0 {
		c.Text = unscaled.String()
	}
	return c
}

// halfFloat decodes IEEE 754 binary16.
func halfFloat(bits uint16) float64 {
	exponent, fraction := int(bits>>10&0x1f), float64(bits&0x3ff)
	v := math.Ldexp(1024+fraction, exponent-25)
	switch exponent {
	case 0:
		v = math.Ldexp(fraction, -24)
	case 0x1f:
		return math.NaN()
	}
	if bits>>15 == 1 {
		return -v
	}
	return v
}
