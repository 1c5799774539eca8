package study

import (
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/schemas"
	"kappa/source"
	"kappa/tables"
)

// factMatcher gives each session its row of the facts. A nil one leaves the sessions as they are.
type factMatcher struct {
	*source.Facts
	log *slog.Logger

	mutex sync.Mutex
	// used is by row.
	used    []bool
	lacking []string
}

func newFactMatcher(facts *source.Facts, log *slog.Logger) *factMatcher {
	if facts == nil {
		return nil
	}
	for _, warning := range facts.Warnings {
		log.Warn("--facts: " + warning)
	}
	return &factMatcher{Facts: facts, log: log, used: make([]bool, len(facts.Rows))}
}

func (m *factMatcher) store(dir string, p part) error {
	if m == nil {
		return nil
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	var found []source.FactRow
	for at, row := range m.Rows {
		if describes(row, p) {
			m.used[at] = true
			found = append(found, row)
		}
	}
	var facts []schemas.Fact
	switch len(found) {
	case 0:
		m.lacking = append(m.lacking, p.Name)
	case 1:
		for column, name := range m.Names {
			fact := schemas.Fact{Fact: name}
			if value := found[0].Values[column]; value != "" {
				fact.Value = &value
			}
			facts = append(facts, fact)
		}
	default:
		return fault.Input("--facts: both the row of %s and that of %s describe it; keep one, or name the sessions",
			prose.Quote(keysOf(found[0])), prose.Quote(keysOf(found[1])))
	}
	return tables.WriteFacts(dir, p.Name, facts)
}

func describes(row source.FactRow, p part) bool {
	for key, value := range row.Keys {
		var matches bool
		switch key {
		case source.BySession:
			matches = value == p.Name || value == p.recording
		case source.BySource:
			matches = value == p.recording || value == source.DefaultName(p.location) || endsPath(p.location, value)
		case source.ByGroup:
			matches = value == p.group
		}
		if !matches {
			return false
		}
	}
	return true
}

// endsPath reports whether a path, as it is written on any system, is a location or its last parts.
func endsPath(location, written string) bool {
	path := filepath.ToSlash(absolute(location))
	written = strings.ReplaceAll(written, `\`, "/")
	return path == filepath.ToSlash(absolute(written)) ||
		strings.HasSuffix(path, "/"+filepath.ToSlash(filepath.Clean(written)))
}

func keysOf(row source.FactRow) string {
	keys := []string{row.Keys[source.BySession], row.Keys[source.BySource], row.Keys[source.ByGroup]}
	return strings.Join(slices.DeleteFunc(keys, func(key string) bool { return key == "" }), " ")
}

func (m *factMatcher) warnOfUnused() {
	if m == nil {
		return
	}
	var unused []string
	for at, row := range m.Rows {
		if !m.used[at] {
			unused = append(unused, keysOf(row))
		}
	}
	if m.lacking != nil {
		m.log.Warn("--facts has no row for some sessions", "sessions", prose.Labels(m.lacking))
	}
	if unused != nil {
		m.log.Warn("--facts has rows that match no session with results", "rows", prose.Labels(unused))
	}
}
