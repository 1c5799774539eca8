package report

import (
	"io"
	"path/filepath"

	"kappa/internal/files"
	"kappa/report/internal/overview"
	"kappa/tables"
)

// Compare draws DIR/report.html as the comparison of all sessions, by their facts and with a link to the page of
// each, and writes DIR/views.sql. A folder with one session gets that session's report.
func Compare(dir string) error {
	names, err := tables.Sessions(dir)
	if err != nil {
		return err
	}
	study := overview.Load(dir, names)
	if measured := study.Measured(); len(measured) < 2 {
		return Write(dir, append(measured, names...)[0])
	}
	if err := tables.WriteViews(dir); err != nil {
		return err
	}
	for _, name := range study.Measured() {
		if _, err := drawIfMissing(dir, name); err != nil {
			return err
		}
	}
	return files.WriteFile(filepath.Join(dir, File), func(w io.Writer) error {
		return study.WritePage(w, joinAssets("assets/*.css"))
	})
}

// Overview prints a line for each of some sessions, at the first bin width.
func Overview(w io.Writer, dir string, sessions ...string) error {
	return overview.Load(dir, sessions).Print(w, filepath.Join(dir, File))
}
