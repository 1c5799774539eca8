package outdir

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// tailBytes is how much of a file's end is hashed. That holds all of a small table, and of a large one the Parquet
// footer, with the settings and each column's sizes and extremes.
const tailBytes = 1 << 20

// Digest identifies the results that a session has now. It survives a copy of the folder.
func Digest(dir, session string) (string, error) {
	tables, err := os.ReadDir(dir)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	for _, table := range tables {
		if table.Name() == ArchiveTable {
			continue
		}
		folder := SessionDir(dir, table.Name(), session)
		entries, _ := os.ReadDir(folder) // not all that is under dir is a table of this session
		for _, entry := range entries {
			if extension := filepath.Ext(entry.Name()); extension != ".parquet" && extension != ".toml" {
				continue
			}
			_, _ = fmt.Fprintln(hash, table.Name(), entry.Name()) // a hash cannot fail
			if err := copyTail(hash, filepath.Join(folder, entry.Name())); err != nil {
				return "", err
			}
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil)), nil
}

func copyTail(w io.Writer, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	status, err := file.Stat()
	if err != nil {
		return err
	}
	_, err = io.Copy(w, io.NewSectionReader(file, max(status.Size()-tailBytes, 0), tailBytes))
	return err
}
