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

	"kappa/internal/fault"
	"kappa/schemas"
	"kappa/spike"
)

const (
	partFile      = "part-0.parquet"
	sessionPrefix = "session="
	maxFolderName = 255
)

// The keys of each file's metadata.
const (
	keyVersion  = "kappa.format_version"
	keySession  = "kappa.session"
	keySettings = "kappa.settings"
	keyPartial  = "kappa.partial"
)

// sessionDir percent-encodes the name, as DuckDB and pyarrow expect, so that no
// name can leave its folder or upset a file system.
func sessionDir(dir, table, session string) string {
	var escaped strings.Builder
	for i, c := range []byte(session) {
		alphanumeric := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
		// Windows drops a final dot.
		if alphanumeric || c == '-' || c == '_' || c == '.' && i < len(session)-1 {
			escaped.WriteByte(c)
		} else {
			fmt.Fprintf(&escaped, "%%%02X", c)
		}
	}
	return filepath.Join(dir, table, sessionPrefix+escaped.String())
}

// TableNames lists every table, with the one that marks a complete session last.
func TableNames() []string {
	var names []string
	for _, row := range schemas.Tables() {
		names = append(names, row.Table())
	}
	return names
}

// Sessions lists the complete sessions under dir, in natural order.
func Sessions(dir string) ([]string, error) {
	entries, err := os.ReadDir(filepath.Join(dir, schemas.Session{}.Table()))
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
