// Package overview puts the sessions of a study side by side, from their small tables alone. It describes them and
// tests nothing, since only the user knows which sessions are independent.
package overview

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"kappa/internal/prose"
	"kappa/schemas"
	"kappa/tables"
)

// Study is some sessions of one folder.
type Study struct {
	sessions []*session
	// facts and widths are those that any session has, in the order in which they first come.
	facts  []string
	widths []int64
	// unread has a sentence for each session that is left out.
	unread []string
}

type session struct {
	name    string
	partial bool
	// method is the JSON of the settings that make sessions comparable.
	method   string
	facts    map[string]string
	warnings []string
	// byWidth covers all epochs.
	byWidth map[int64]*sample
}

// sample is one session at one bin width.
type sample struct {
	schemas.Population
	units  []schemas.Unit
	shares []schemas.Share
}

// Load leaves out a session that holds no measurements, and says why.
func Load(dir string, names []string) *Study {
	study := &Study{}
	for _, name := range names {
		s, err := study.load(dir, name)
		switch {
		case err != nil:
			study.unread = append(study.unread, fmt.Sprintf("%s is left out: %v.", name, err))
		case len(s.byWidth) == 0:
			study.unread = append(study.unread, name+" is left out, since it holds no measurements.")
		default:
			study.sessions = append(study.sessions, s)
		}
	}
	return study
}

// Measured names the sessions that were not left out.
func (study *Study) Measured() (names []string) {
	for _, s := range study.sessions {
		names = append(names, s.name)
	}
	return names
}

func (study *Study) load(dir, name string) (*session, error) {
	s := &session{name: name, facts: map[string]string{}, byWidth: map[int64]*sample{}}
	in := func(scope schemas.Scope) *sample {
		if found := s.byWidth[scope.BinNS]; found != nil && scope.Segment == schemas.SegmentAll {
			return found
		}
		return &sample{}
	}
	return s, cmp.Or(
		tables.EachIfPresent(dir, name, func(row *schemas.Session) {
			s.partial = row.Partial
			s.method = methodOf(row.Settings)
		}),
		tables.EachIfPresent(dir, name, func(row *schemas.Population) {
			if row.Segment == schemas.SegmentAll {
				s.byWidth[row.BinNS] = &sample{Population: *row}
				study.widths = appendNew(study.widths, row.BinNS)
			}
		}),
		tables.EachIfPresent(dir, name, func(row *schemas.Unit) { in(row.Scope).addUnit(*row) }),
		tables.EachIfPresent(dir, name, func(row *schemas.Share) { in(row.Scope).addShare(*row) }),
		tables.EachIfPresent(dir, name, func(row *schemas.Note) {
			if row.Level == schemas.LevelWarning {
				s.warnings = appendNew(s.warnings, row.Text)
			}
		}),
		tables.EachIfPresent(dir, name, func(row *schemas.Fact) {
			s.facts[row.Fact] = *cmp.Or(row.Value, new(""))
			study.facts = appendNew(study.facts, row.Fact)
		}),
	)
}

func appendNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// methodOf keeps the settings that change what counts as a discovery. Those that choose units and time rightly differ.
func methodOf(stored string) string {
	var s schemas.Settings
	_ = json.Unmarshal([]byte(stored), &s) // damaged settings differ from all others
	return fmt.Sprint(s.Order, s.DriftWindow, s.Quality, s.DropRepeats, s.DropShared, s.DropArtefacts, s.DropPauses)
}

func (s *sample) addUnit(unit schemas.Unit) { s.units = append(s.units, unit) }

func (s *sample) addShare(share schemas.Share) { s.shares = append(s.shares, share) }

// measure is a number by which sessions are compared. Its value is NaN where there is none.
type measure struct {
	title string
	of    func(*sample) float64
}

var measures = []measure{
	{"Mean rate (Hz)", (*sample).meanRate},
	{"Mean correlation", (*sample).meanCorrelation},
	{"Pairs found (%)", func(s *sample) float64 { return percent(s.PairsSignificant, s.PairsTested) }},
	{"Triplets found (%)", func(s *sample) float64 { return percent(s.TripletsSignificant, s.TripletsTested) }},
}

func percent(found, tested int64) float64 { return 100 * float64(found) / float64(tested) }

func (s *sample) seconds() float64 { return float64(s.Bins) * time.Duration(s.BinNS).Seconds() }

func (s *sample) meanRate() float64 {
	var spikes int64
	for _, unit := range s.units {
		spikes += unit.Spikes
	}
	return float64(spikes) / float64(len(s.units)) / s.seconds()
}

// meanCorrelation weights each pair by the product of its standard deviations. The variance of the summed count is
// that of the units plus all their covariances, so the long table of pairs is not needed.
func (s *sample) meanCorrelation() float64 {
	var variances, deviations float64
	varying := 0
	for _, unit := range s.units {
		if unit.K2 != nil && *unit.K2 > 0 {
			varying++
			variances += *unit.K2
			deviations += math.Sqrt(*unit.K2)
		}
	}
	if s.K2 == nil || varying < 2 {
		return math.NaN()
	}
	return (*s.K2 - variances) / (deviations*deviations - variances)
}

func spell(value float64) string {
	switch {
	case math.IsNaN(value) || math.IsInf(value, 0):
		return ""
	case math.Abs(value) >= 99.95:
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.3g", value)
}

// found words discoveries, such as "4 of 560 (1 suspect)".
func found(significant, tested int64, suspect *int64) string {
	if tested == 0 {
		return "none tested"
	}
	text := prose.Number(significant) + " of " + prose.Number(tested)
	if suspect != nil && *suspect > 0 {
		text += " (" + prose.Number(*suspect) + " suspect)"
	}
	return text
}

// doubts lists what makes the comparison less than it seems.
func (study *Study) doubts() []string {
	doubts := slices.Clone(study.unread)
	var partial, other []string
	for _, s := range study.sessions {
		if s.partial {
			partial = append(partial, s.name)
		}
		if s.method != study.sessions[0].method {
			other = append(other, s.name)
		}
	}
	if partial != nil {
		doubts = append(doubts, "These sessions are partial: "+prose.List(partial)+".")
	}
	if other != nil {
		doubts = append(doubts, fmt.Sprintf("These sessions were analysed with other settings than %s: %s.",
			study.sessions[0].name, prose.List(other)))
	}
	return doubts
}
