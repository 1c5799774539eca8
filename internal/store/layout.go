// Package store writes and reads result tables, laid out as
// DIR/TABLE/session=NAME/part-0.parquet.
package store

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"

	"kappa/internal/fault"
	"kappa/schemas"
	"kappa/spike"
)

const (
	partFile      = "part-0.parquet"
	sessionPrefix = "session="
	maxFolderName = 255
)

var modelFolder, markerTable = schemas.ModelText{}.Table(), schemas.Session{}.Table()

// The keys of each file's metadata.
const (
	keyVersion  = "kappa.format_version"
	keySession  = "kappa.session"
	keySettings = "kappa.settings"
	keyPartial  = "kappa.partial"
)

func sessionDir(dir, table, session string) string {
	return filepath.Join(dir, table, sessionPrefix+escape(session))
}

// escape percent-encodes a name, as DuckDB and pyarrow expect, so that no name
// can leave its folder or upset a file system.
func escape(name string) string {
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

// FileName is a short name for a file of one session's, which cannot leave its folder.
func FileName(prefix, session, extension string) string {
	const longest = 200
	name := escape(session)
	if len(name) > longest {
		name = name[:longest] + Claim{Session: session}.tag()
	}
	return prefix + name + extension
}

// TableNames lists every table of a run, with the one that marks a complete session last.
func TableNames() []string {
	var names []string
	for _, row := range schemas.Tables() {
		names = append(names, row.Table())
	}
	return names
}

// Tables lists the tables that a session has under dir: those of a run first,
// with the marker last among them. A folder that Kappa did not write is left out.
func Tables(dir, session string) []string {
	names := slices.DeleteFunc(TableNames(), func(table string) bool { return !exists(sessionDir(dir, table, session)) })
	entries, _ := os.ReadDir(dir) // a folder that cannot be read has no tables
	for _, entry := range entries {
		if table := entry.Name(); !slices.Contains(names, table) && withTable(dir, table, session, func(*parquet.File) error { return nil }) == nil {
			names = append(names, table)
		}
	}
	return names
}

// ModelFiles lists the paths of a session's model files.
func ModelFiles(dir, session string) (paths []string) {
	folder := sessionDir(dir, modelFolder, session)
	entries, _ := os.ReadDir(folder) // most often there is no such folder
	for _, entry := range entries {
		paths = append(paths, filepath.Join(folder, entry.Name()))
	}
	return paths
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// Sessions lists the complete sessions under dir, in natural order.
func Sessions(dir string) ([]string, error) {
	entries, err := os.ReadDir(filepath.Join(dir, markerTable))
	if err != nil && !os.IsNotExist(err) {
		return nil, fault.Input("%s: cannot read it: %w; give the folder that --out named", dir, fault.Cause(err))
	}
	var sessions []string
	for _, entry := range entries {
		escaped, found := strings.CutPrefix(entry.Name(), sessionPrefix)
		if name, err := url.PathUnescape(escaped); found && err == nil {
			sessions = append(sessions, name)
		}
	}
	if len(sessions) == 0 {
		return nil, fault.Input("%s: there are no results in it; give the folder that --out named", dir)
	}
	slices.SortFunc(sessions, spike.CompareLabels)
	return sessions, nil
}
