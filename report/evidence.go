package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"kappa/internal/rank"
	"kappa/report/internal/columns"
	"kappa/report/internal/markup"
	"kappa/schemas"
)

// namedMembers is how many members of a large assembly its title names.
const namedMembers = 6

// evidence holds the tables that lead from a discovery to its spikes.
type evidence struct {
	sets        []*evidenceSet
	byKey, byID map[string]*evidenceSet
	// byPair has, for two places on the axis of units, the id of a set with their correlogram.
	byPair map[string]string
	// correlograms has, for two labels in order, the bars of the wide scale and then of the close one.
	correlograms map[[2]string][][]bar
}

type evidenceSet struct {
	// EvidenceSet is the row of the first member.
	schemas.EvidenceSet
	labels []string
	spikes []schemas.EvidenceSpike
	course []schemas.EvidenceCourse
	// facts and suspect come from the tables of discoveries, as each scope is drawn.
	facts   []string
	suspect string
}

type bar struct {
	width, lag      int64
	count, expected float64
}

func (s *evidenceSet) id() string { return fmt.Sprint("set-", s.Set) }

// setKey ignores the order of the members, except for a link's.
func setKey(kind string, labels []string) string {
	if kind != schemas.KindLink {
		labels = slices.Sorted(slices.Values(labels))
	}
	return kind + "\x00" + strings.Join(labels, "\x00")
}

func (r *results) loadEvidence() error {
	e := &r.evidence
	e.byPair = map[string]string{}
	byNumber := map[int64]*evidenceSet{}
	err := eachRow(r, func(member *schemas.EvidenceSet) {
		if byNumber[member.Set] == nil {
			byNumber[member.Set] = &evidenceSet{EvidenceSet: *member}
			e.sets = append(e.sets, byNumber[member.Set])
		}
		byNumber[member.Set].labels = append(byNumber[member.Set].labels, member.Unit)
	})
	if err != nil || e.sets == nil {
		return err
	}
	e.byKey, e.byID = map[string]*evidenceSet{}, map[string]*evidenceSet{}
	for _, set := range e.sets {
		e.byKey[setKey(set.Kind, set.labels)] = set
		e.byID[set.id()] = set
		for _, pair := range set.correlatedPairs() {
			if key := r.pairKey(pair[0], pair[1]); key != "" && (e.byPair[key] == "" || set.Kind == schemas.KindPair) {
				e.byPair[key] = set.id()
			}
		}
	}
	e.correlograms = map[[2]string][][]bar{}
	return cmp.Or(
		r.eachGroup(schemas.EvidenceCorrelogram{}, e.addCorrelograms),
		r.eachGroup(schemas.EvidenceSpike{}, func(group *columns.Group) { addSpikes(group, byNumber) }),
		eachRow(r, func(row *schemas.EvidenceCourse) {
			if set := byNumber[row.Set]; set != nil {
				set.course = append(set.course, *row)
			}
		}),
	)
}

func (e *evidence) addCorrelograms(group *columns.Group) {
	is, js := group.Strings("unit_i"), group.Strings("unit_j")
	widths, lags := group.Ints("width_ns"), group.Ints("lag_ns")
	counts, expected := group.Floats("count"), group.Floats("expected")
	for row := range is {
		pair := [2]string{is[row], js[row]}
		scales := e.correlograms[pair]
		if len(scales) == 0 || scales[len(scales)-1][0].width != widths[row] {
			scales = append(scales, nil)
			e.correlograms[pair] = scales
		}
		last := len(scales) - 1
		scales[last] = append(scales[last], bar{widths[row], lags[row], counts[row], expected[row]})
	}
}

func addSpikes(group *columns.Group, sets map[int64]*evidenceSet) {
	events, units, lags := group.Ints("event_ns"), group.Strings("unit"), group.Ints("lag_ns")
	for row, number := range group.Ints("set") {
		if set := sets[number]; set != nil {
			near := schemas.EvidenceSpike{EventNS: events[row], Unit: units[row], LagNS: lags[row]}
			set.spikes = append(set.spikes, near)
		}
	}
}

// setCell names a set, and links to its evidence if it has any.
func (r *results) setCell(kind string, labels ...string) markup.Cell {
	cell := markup.Cell{Text: r.Names(rank.First(labels, namedMembers)...)}
	if kind == schemas.KindLink {
		cell.Text = r.Name(labels[0]) + " → " + r.Name(labels[1])
	}
	if len(labels) > namedMembers {
		cell.Text += fmt.Sprintf(" and %d more", len(labels)-namedMembers)
	}
	if set := r.evidence.byKey[setKey(kind, labels)]; set != nil {
		cell.Target = set.id()
	}
	return cell
}

// describe adds what a scope's table says of a set to its evidence, if it has any.
func (e *evidence) describe(id, where, facts, suspect string) {
	if set := e.byID[id]; set != nil {
		set.facts = appendNew(set.facts, where+": "+strings.ReplaceAll(facts, "= <", "<")+".")
		set.suspect = cmp.Or(set.suspect, suspect)
	}
}

// reason gives the units in a suspect's reason their names.
func (r *results) reason(suspect string) string {
	if suspect == "" { // most rows have none, and Shorten passes over all units
		return ""
	}
	return r.Shorten(suspect)
}

// evidenceHint says which of a table's sets have evidence.
func (r *results) evidenceHint(table markup.Table) string {
	isLink := func(cell markup.Cell) bool { return cell.Target != "" }
	linked := len(filter(table.Rows, func(row []markup.Cell) bool { return slices.ContainsFunc(row, isLink) }))
	switch linked {
	case 0:
		return "No evidence was kept for these."
	case len(table.Rows):
		return "Click one to see its spikes."
	}
	return "Click an underlined one to see its spikes; no evidence was kept for the others."
}

// pairKey is the one that the script makes of a cell of the matrix, or "" if the pair has no cell.
func (r *results) pairKey(a, b string) string {
	i, j := r.axis.placeOf(a), r.axis.placeOf(b)
	if min(i, j) < 0 {
		return ""
	}
	return fmt.Sprint(min(i, j), max(i, j))
}

// correlatedPairs returns the pairs among the first three members.
func (s *evidenceSet) correlatedPairs() (pairs [][2]string) {
	for j, later := range rank.First(s.labels, 3) {
		for _, earlier := range s.labels[:j] {
			pairs = append(pairs, [2]string{earlier, later})
		}
	}
	return pairs
}

// drawEvidence lists the sets. The style sheet hides each one's article until a link leads to it.
func (r *results) drawEvidence(b *markup.Builder) {
	if r.evidence.sets == nil {
		return
	}
	index := markup.Table{
		Caption: "The spikes were kept for the strongest sets only. To see those of any pair or triplet, " +
			"run again with, for example, --sets 3+8+12 --max-lag 30ms.",
		Columns: []markup.Column{
			{Title: "Kind"}, {Title: "Units", Units: true}, {Title: "Events", Number: true},
			{Title: "Suspect because", Optional: true},
		},
	}
	var articles markup.Builder
	for _, set := range r.evidence.sets {
		row := markup.Cells(set.Kind, "", countText(&set.Events), r.reason(set.suspect))
		row[1] = r.setCell(set.Kind, set.labels...)
		index.Rows = append(index.Rows, row)
		r.drawSet(&articles, set, row[1].Text)
	}
	b.Table(index)
	b.Add(articles.HTML())
}
