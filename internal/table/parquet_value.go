package table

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
)

const secondsPerDay = 24 * 60 * 60

// parquetConverter returns the function that reads values of a column's type.
func parquetConverter(t parquet.Type) func(parquet.Value) cell {
	logical := t.LogicalType()
	if logical == nil {
		return physicalCell
	}
	switch logical := logical.Value.(type) {
	case *format.DateType:
		return func(v parquet.Value) cell { return timeCell(time.Unix(integer(v)*secondsPerDay, 0)) }
	case *format.TimestampType:
		return func(v parquet.Value) cell { return timeCell(sinceEpoch(integer(v), logical.Unit)) }
	case *format.TimeType:
		return func(v parquet.Value) cell { return textCell(sinceEpoch(integer(v), logical.Unit).Format(clockLayout)) }
	case *format.DecimalType:
		return func(v parquet.Value) cell { return decimalCell(v, logical.Scale) }
	case *format.Float16Type:
		return func(v parquet.Value) cell { return numberCell(halfFloat(binary.LittleEndian.Uint16(v.ByteArray()))) }
	case *format.IntType:
		if !logical.IsSigned {
			return unsignedCell
		}
	}
	return physicalCell
}

func physicalCell(v parquet.Value) cell {
	switch v.Kind() {
	case parquet.Boolean:
		return textCell(strconv.FormatBool(v.Boolean()))
	case parquet.Int32, parquet.Int64:
		n := integer(v)
		c := numberCell(float64(n))
		if math.Abs(c.number) >= 1<<53 { // an identifier, which --keep must not round
			c.text = strconv.FormatInt(n, 10)
		}
		return c
	case parquet.Int96: // the old timestamp: nanoseconds, then a Julian day
		const julianEpoch = 2_440_588
		parts := v.Int96()
		return timeCell(time.Unix((int64(parts[2])-julianEpoch)*secondsPerDay, int64(parts[1])<<32|int64(parts[0])))
	case parquet.Float:
		// By way of its digits, 0.1 stays the 0.1 that a CSV of the table would hold.
		widened, _ := strconv.ParseFloat(strconv.FormatFloat(float64(v.Float()), 'g', -1, 32), 64)
		return numberCell(widened)
	case parquet.Double:
		return numberCell(v.Double())
	default:
		return textFromBytes(v.ByteArray())
	}
}

func textFromBytes(b []byte) cell {
	if !utf8.Valid(b) {
		return textCell("0x" + hex.EncodeToString(b))
	}
	return textCell(string(b))
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func unsignedCell(v parquet.Value) cell {
	n := v.Uint64()
	if v.Kind() == parquet.Int32 {
		n = uint64(v.Uint32())
	}
	return cell{text: strconv.FormatUint(n, 10), number: float64(n), isNumber: true}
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

func decimalCell(v parquet.Value, scale int32) cell {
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
	c := numberCell(number)
	if scale == 0 {
		c.text = unscaled.String()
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
