// Package outdir names the folders under --out, and says which run may write to them.
package outdir

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/files"
)

// SessionPrefix starts the name of each session's folder.
const SessionPrefix = "session="

const maxFolderName = 255

// SessionDir is the folder of one session's part of a table.
func SessionDir(dir, table, session string) string {
	return filepath.Join(dir, table, SessionPrefix+Escape(session))
}

// Escape percent-encodes a name, as DuckDB and pyarrow expect, so that no name
// can leave its folder or upset a file system.
func Escape(name string) string {
	var escaped strings.Builder
	for i, c := range []byte(name) {
		alphanumeric := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
		// Windows drops a final dot.
		if alphanumeric || c == '-' || c == '_' || c == '.' && i < len(name)-1 {
			escaped.WriteByte(c)
		} else {
			fmt.Fprintf(&escaped, "%%%02X", c)
		}
	}
	return escaped.String()
}

// Report is the name of the report among the tables.
const Report = "report.html"

// OwnReport is the name of one session's report, once there are several.
func OwnReport(session string) string { return FileName("report-", session, ".html") }

// RemoveReports removes the pages that would pass for those of a session's new tables.
func RemoveReports(dir, session string) {
	for _, name := range []string{Report, OwnReport(session)} {
		_ = os.Remove(filepath.Join(dir, name)) // most often there is none
	}
}

// FileName is a short name for a file of one session's, which cannot leave its folder.
func FileName(prefix, session, extension string) string {
	const longest = 200
	name := Escape(session)
	if len(name) > longest {
		name = name[:longest] + Claim{Session: session}.tag()
	}
	return prefix + name + extension
}

// CheckName refuses a session whose folder no file system would take.
func CheckName(session string) error {
	if len(filepath.Base(SessionDir("", "", session))) > maxFolderName {
		return fault.Input("the session name %q is too long for a folder; give --session a shorter one", session)
	}
	return nil
}

// Unwritable explains a failure to write under dir.
func Unwritable(dir string, err error) error {
	return fault.Temporary("%s: cannot write the results: %w; free some space, "+
		"or give --out a folder that you can write to", dir, fault.Cause(err))
}

// hasSession reports whether any folder under dir has a part of the session.
func hasSession(dir, session string) bool {
	entries, _ := os.ReadDir(dir) // a folder that cannot be read has none
	return slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		return files.Exists(SessionDir(dir, entry.Name(), session))
	})
}
