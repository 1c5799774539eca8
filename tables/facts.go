package tables

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/files"
	"kappa/internal/outdir"
	"kappa/schemas"
)

var factsTable = schemas.Fact{}.Table()

// WriteFacts stores the facts of a session beside its results, in place of any that it had. With none, it removes
// those. Results that replace the session's remove them too, since they may be of another recording.
func WriteFacts(dir, session string, facts []schemas.Fact) error {
	folder := outdir.SessionDir(dir, factsTable, session)
	stored, err := ReadIfPresent[schemas.Fact](dir, session)
	isSame := func(a, b schemas.Fact) bool {
		return a.Fact == b.Fact && (a.Value == b.Value || a.Value != nil && b.Value != nil && *a.Value == *b.Value)
	}
	switch {
	case err == nil && slices.EqualFunc(stored, facts, isSame):
		return nil
	case len(facts) == 0:
		err = os.RemoveAll(folder)
	default:
		err = os.MkdirAll(folder, 0o777)
	}
	if err != nil {
		return outdir.Unwritable(dir, err)
	}
	if len(facts) == 0 {
		return nil
	}
	return files.WriteFile(filepath.Join(folder, partFile), func(w io.Writer) error {
		file := newEncoder[schemas.Fact](w)
		file.SetKeyValueMetadata(keyVersion, strconv.Itoa(schemas.TableVersion))
		file.SetKeyValueMetadata(keySession, session)
		if err := file.append(facts); err != nil {
			return err
		}
		return file.Close()
	})
}

// factsView returns the view with a row for each session and a column for each fact, or "" if there are no facts.
func factsView(dir string) string {
	sessions, _ := Sessions(dir) // a folder without results has no facts
	var names []string
	for _, session := range sessions {
		facts, _ := ReadIfPresent[schemas.Fact](dir, session) // damage shows when the view facts is read
		for _, fact := range facts {
			// To DuckDB, names that differ only by case are one.
			if !slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, fact.Fact) }) {
				names = append(names, fact.Fact)
			}
		}
	}
	if names == nil {
		return ""
	}
	var view strings.Builder
	view.WriteString("CREATE OR REPLACE VIEW session_facts AS SELECT session")
	for _, name := range names {
		view.WriteString(", max(value) FILTER (lower(fact) = lower('" + strings.ReplaceAll(name, "'", "''") + "'))")
		view.WriteString(` AS "` + strings.ReplaceAll(name, `"`, `""`) + `"`)
	}
	view.WriteString(" FROM sessions LEFT JOIN facts USING (session) GROUP BY session;\n")
	return view.String()
}
