package parquet

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/big"
	"strconv"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"kappa/source/internal/arrow"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// labeller appends the text of a value to dst.
type labeller func(dst []byte, v parquet.Value) []byte

// converter reads a value as a time.
type converter func(parquet.Value) (spike.Time, error)

func logicalType(t parquet.Type) format.LogicalTypeValue {
	if t.LogicalType() == nil {
		return nil
	}
	return t.LogicalType().Value
}

// newLabeller returns nil for a type that has no plain text.
func newLabeller(t parquet.Type) labeller {
	if decimal, ok := logicalType(t).(*format.DecimalType); ok {
		return func(dst []byte, v parquet.Value) []byte { return appendDecimal(dst, v, decimal.Scale) }
	}
	switch t.Kind() {
	case parquet.ByteArray:
		return func(dst []byte, v parquet.Value) []byte { return append(dst, v.ByteArray()...) }
	case parquet.Int32, parquet.Int64:
		integer := integerReader(t)
		if isUnsigned(t) {
			return func(dst []byte, v parquet.Value) []byte { return strconv.AppendUint(dst, uint64(integer(v)), 10) }
		}
		return func(dst []byte, v parquet.Value) []byte { return strconv.AppendInt(dst, integer(v), 10) }
	case parquet.Float:
		return func(dst []byte, v parquet.Value) []byte {
			return strconv.AppendFloat(dst, float64(v.Float()), 'f', -1, 32)
		}
	case parquet.Double:
		return func(dst []byte, v parquet.Value) []byte { return strconv.AppendFloat(dst, v.Double(), 'f', -1, 64) }
	}
	return nil
}

// newConverter returns nil for a type that holds no times.
func newConverter(t parquet.Type, clock timebase.Clock) converter {
	switch logicalType(t).(type) {
	case *format.DateType:
		return nil
	case *format.DecimalType, *format.StringType:
		text := newLabeller(t)
		return func(v parquet.Value) (spike.Time, error) { return clock.Parse(text(nil, v)) }
	}
	switch t.Kind() {
	case parquet.Int32, parquet.Int64:
		integer, unsigned := integerReader(t), isUnsigned(t)
		return func(v parquet.Value) (spike.Time, error) {
			if unsigned && integer(v) < 0 {
				return clock.FromInt(math.MaxInt64) // out of range in any unit
			}
			return clock.FromInt(integer(v))
		}
	case parquet.Float:
		return func(v parquet.Value) (spike.Time, error) { return clock.FromFloat(float64(v.Float())) }
	case parquet.Double:
		return func(v parquet.Value) (spike.Time, error) { return clock.FromFloat(v.Double()) }
	}
	return nil
}

// declaredUnits returns, by column, the time units that a file's types give.
func declaredUnits(table *parquet.File) map[string]string {
	units := map[string]string{}
	if schema, present := table.Lookup(arrow.SchemaKey); present {
		// A schema with a type that is newer than the library must not keep the file from being read.
		_ = guard("", func() error {
			durations, err := arrow.Durations(schema)
			maps.Copy(units, durations)
			return err
		})
	}
	for _, column := range table.Root().Columns() {
		if column.Leaf() {
			units[column.Name()] = cmp.Or(unitOfType(column.Type()), units[column.Name()])
		}
	}
	return units
}

func unitOfType(t parquet.Type) string {
	var unit format.TimeUnit
	switch logical := logicalType(t).(type) {
	case *format.TimestampType:
		unit = logical.Unit
	case *format.TimeType:
		unit = logical.Unit
	}
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return "ms"
	case *format.MicroSeconds:
		return "us"
	case *format.NanoSeconds:
		return "ns"
	}
	return ""
}

func isUnsigned(t parquet.Type) bool {
	integer, ok := logicalType(t).(*format.IntType)
	return ok && !integer.IsSigned
}

func integerReader(t parquet.Type) func(parquet.Value) int64 {
	switch {
	case t.Kind() == parquet.Int64:
		return parquet.Value.Int64
	case isUnsigned(t):
		return func(v parquet.Value) int64 { return int64(v.Uint32()) }
	}
	return func(v parquet.Value) int64 { return int64(v.Int32()) }
}

// appendDecimal writes a decimal, which is an integer or big-endian two's
// complement bytes, times 10^-scale.
func appendDecimal(dst []byte, v parquet.Value, scale int32) []byte {
	unscaled := new(big.Int)
	switch v.Kind() {
	case parquet.Int32:
		unscaled.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		unscaled.SetInt64(v.Int64())
	default:
		bytes := v.ByteArray()
		unscaled.SetBytes(bytes)
		if len(bytes) > 0 && bytes[0] >= 0x80 {
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(bytes))))
		}
	}
	return fmt.Appendf(dst, "%d.e%d", unscaled, -scale)
}
