package store

import (
	"errors"
	"os"
	"reflect"

	"github.com/parquet-go/parquet-go"

	"kappa/internal/version"
	"kappa/schemas"
)

// rowGroupRows bounds what a writer holds in memory.
const rowGroupRows = 1 << 19

// tableFile is one Parquet file being written.
type tableFile struct {
	file   *os.File
	writer *parquet.Writer
}

func createTableFile(path string, row schemas.Row) (*tableFile, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	return &tableFile{file, parquet.NewWriter(file, parquet.SchemaOf(row),
		parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(rowGroupRows),
		parquet.DefaultEncodingFor(parquet.ByteArray, &parquet.RLEDictionary),
		parquet.CreatedBy("kappa", version.String(), ""))}, nil
}

// write takes a slice of the file's row type.
func (f *tableFile) write(rows any) error {
	slice := reflect.ValueOf(rows)
	for i := range slice.Len() {
		if err := f.writer.Write(slice.Index(i).Addr().Interface()); err != nil {
			return err
		}
	}
	return nil
}

// finish makes the file complete and durable.
func (f *tableFile) finish(metadata [][2]string) error {
	for _, entry := range metadata {
		f.writer.SetKeyValueMetadata(entry[0], entry[1])
	}
	if err := f.writer.Close(); err != nil {
		return err
	}
	return errors.Join(f.file.Sync(), f.file.Close())
}
