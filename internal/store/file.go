package store

import (
	"errors"
	"io"
	"os"

	"github.com/parquet-go/parquet-go"

	"kappa/internal/version"
	"kappa/schemas"
)

// rowGroupRows bounds what a writer holds in memory.
const rowGroupRows = 1 << 19

// encoder writes one table's rows as Parquet.
type encoder interface {
	// append takes a slice of the table's row type.
	append(rows any) error
	SetKeyValueMetadata(key, value string)
	Close() error
}

// encoders names each row type, since the library is several times faster with
// types that it knows at compile time.
var encoders = map[schemas.Row]func(io.Writer) encoder{
	schemas.Session{}:      newEncoder[schemas.Session],
	schemas.Note{}:         newEncoder[schemas.Note],
	schemas.Ledger{}:       newEncoder[schemas.Ledger],
	schemas.Unit{}:         newEncoder[schemas.Unit],
	schemas.Pair{}:         newEncoder[schemas.Pair],
	schemas.Triplet{}:      newEncoder[schemas.Triplet],
	schemas.TopTriplet{}:   newEncoder[schemas.TopTriplet],
	schemas.Population{}:   newEncoder[schemas.Population],
	schemas.Fit{}:          newEncoder[schemas.Fit],
	schemas.FitParameter{}: newEncoder[schemas.FitParameter],
	schemas.Comparison{}:   newEncoder[schemas.Comparison],
	schemas.HawkesEdge{}:   newEncoder[schemas.HawkesEdge],
	schemas.GTaSMarking{}:  newEncoder[schemas.GTaSMarking],
	schemas.DGPair{}:       newEncoder[schemas.DGPair],
}

type typedEncoder[R schemas.Row] struct{ *parquet.GenericWriter[R] }

func newEncoder[R schemas.Row](w io.Writer) encoder {
	return typedEncoder[R]{parquet.NewGenericWriter[R](w,
		parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(rowGroupRows),
		parquet.DefaultEncodingFor(parquet.ByteArray, &parquet.RLEDictionary),
		parquet.CreatedBy("kappa", version.String(), ""))}
}

func (e typedEncoder[R]) append(rows any) error {
	_, err := e.Write(rows.([]R))
	return err
}

// tableFile is one Parquet file being written.
type tableFile struct {
	encoder
	file *os.File
}

func createTableFile(path string, row schemas.Row) (*tableFile, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	return &tableFile{encoders[row](file), file}, nil
}

// finish makes the file complete and durable.
func (f *tableFile) finish(metadata [][2]string) error {
	for _, entry := range metadata {
		f.SetKeyValueMetadata(entry[0], entry[1])
	}
	if err := f.Close(); err != nil {
		return err
	}
	return errors.Join(f.file.Sync(), f.file.Close())
}
