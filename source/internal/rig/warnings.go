package rig

import (
	"fmt"
	"time"

	"kappa/internal/prose"
)

const (
	// maxListed is how many accidents of one kind are each described, before the rest are only counted.
	maxListed = 20
	// recountTime is the least wall time between two lists of warnings that differ only in their counts.
	recountTime = time.Second
)

// troubles has the warnings of all feeds, which are logged at once and counted for the notes.
type troubles struct {
	list   []*trouble
	byKind map[string]*trouble
	// added and recounted say what has changed since the list was last passed on, at `passed`.
	added, recounted bool
	passed           time.Time
}

type trouble struct {
	first string
	count int64
}

// add returns how often the kind has now occurred.
func (t *troubles) add(kind string, describe func() string) int64 {
	if t.byKind[kind] == nil {
		t.byKind[kind] = &trouble{first: describe()}
		t.list = append(t.list, t.byKind[kind])
		t.added = true
	}
	t.byKind[kind].count++
	t.recounted = true
	return t.byKind[kind].count
}

func (t *troubles) texts() (texts []string) {
	for _, one := range t.list {
		text := one.first
		if one.count > 1 {
			text += fmt.Sprintf(" The like happened %s in all.", prose.Count(one.count, "time"))
		}
		texts = append(texts, text)
	}
	return texts
}

// news returns the texts if they are due to be passed on, or else nil.
func (t *troubles) news() []string {
	if !t.added && (!t.recounted || time.Since(t.passed) < recountTime) {
		return nil
	}
	t.added = false
	t.recounted = false
	t.passed = time.Now()
	return t.texts()
}

func (f *Feed) warn(format string, args ...any) { f.warnAs(format, format, args) }

// warnEach is for an accident whose details are needed each time.
func (f *Feed) warnEach(format string, args ...any) {
	f.listed[format] = min(f.listed[format]+1, maxListed)
	f.warnAs(fmt.Sprint(format, f.listed[format]), format, args)
}

func (f *Feed) warnAs(kind, format string, args []any) {
	describe := func() string { return f.Location + ": " + fmt.Sprintf(format, args...) }
	count := f.source.troubles.add(f.Location+kind, describe)
	if count&(count-1) == 0 { // a flood logs ever more rarely
		f.source.log.Warn(fmt.Sprintf(format, args...), "source", f.Location, "times", count)
	}
}
