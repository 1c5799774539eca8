package tables

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"kappa/internal/files"
	"kappa/internal/outdir"
)

// ViewsFile makes a DuckDB view of each table, over all sessions.
const ViewsFile = "views.sql"

// WriteViews writes the views with absolute paths, so that they work from any folder.
func WriteViews(dir string) error {
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	literal := strings.NewReplacer("'", "''", "[", "[[]", "*", "[*]", "?", "[?]").Replace(filepath.ToSlash(absolute))
	text := "-- Views of Kappa's tables, version 1: duckdb -init views.sql. If the folder moves, " +
		"'kappa report' writes them again.\n"
	for _, table := range append(Names(), outdir.ArchiveTable, factsTable) {
		sessions, _ := os.ReadDir(filepath.Join(dir, table)) // a table that is missing gets no view
		if slices.ContainsFunc(sessions, func(session os.DirEntry) bool {
			files, _ := os.ReadDir(filepath.Join(dir, table, session.Name()))
			return slices.ContainsFunc(files,
				func(file os.DirEntry) bool { return strings.HasSuffix(file.Name(), ".parquet") })
		}) {
			text += fmt.Sprintf("CREATE OR REPLACE VIEW %s AS SELECT * FROM read_parquet('%s/%[1]s/*/*.parquet', "+
				"hive_partitioning = true, hive_types_autocast = false, union_by_name = true);\n", table, literal)
		}
	}
	return files.WriteFile(filepath.Join(dir, ViewsFile), func(w io.Writer) error {
		_, err := io.WriteString(w, text+factsView(dir))
		return err
	})
}
