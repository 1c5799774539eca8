package evidence

import (
	"cmp"
	"slices"
	"time"

	"kappa/analysis/internal/baseline"
	"kappa/analysis/internal/sets"
	"kappa/family"
	"kappa/internal/rank"
	"kappa/schemas"
	"kappa/spike"
)

// The numbers of sets keep the report, where each takes up to 40 kB, under 5 MB.
const (
	// mostSets bounds the sets that other widths and conditions add to those of the first width over all epochs.
	mostSets = 120
	// keptForWidths is room that conditions must leave, since they come before the next bin width.
	keptForWidths = 25
	// Those of the first width are all of top_triplets, and so many of the others.
	firstPairs, firstSuspects, firstLinks, firstAssemblies = 15, 10, 10, 10
	// Each other width or condition adds up to so many of a kind.
	laterSets = 3
)

const (
	// linkBin holds the usual delay and decay of a link, which is found without bins.
	linkBin = 20 * time.Millisecond
	// A raster reaches two bins each way, or past the lags of an assembly, within these bounds.
	leastReach, mostReach = spike.Time(50 * time.Millisecond), spike.Time(500 * time.Millisecond)
)

// Chooser picks the sets that get evidence, from the findings of each scope in turn.
type Chooser struct {
	session Session
	sets    []*set
}

// NewChooser starts with the pairs and triplets that the settings name.
func NewChooser(session Session) *Chooser {
	c := &Chooser{session: session}
	for _, labels := range session.Settings.Sets {
		distinct := slices.Compact(sets.Labelled(session.Units, labels).Sorted())
		switch len(distinct) {
		case 2:
			c.addCoincident(schemas.KindPair, distinct, c.firstScope())
		case 3:
			c.addCoincident(schemas.KindTriplet, distinct, c.firstScope())
		}
	}
	return c
}

func (c *Chooser) firstScope() schemas.Scope {
	return schemas.Scope{BinNS: int64(c.session.Settings.Bins[0]), Segment: schemas.SegmentAll}
}

// quota returns how many sets of a kind a scope may add.
func (c *Chooser) quota(scope schemas.Scope, first int) int {
	room := mostSets - len(c.sets)
	switch {
	case scope == c.firstScope():
		return first
	case scope.Segment != schemas.SegmentAll:
		room -= keptForWidths
	}
	return max(min(laterSets, room), 0)
}

// Found holds the findings of one scope. Each list has the strongest first.
type Found struct {
	Scope    schemas.Scope
	Triplets []sets.Set
	// Pairs has a list of those that are suspect, and one of those that are not.
	Pairs    [][]sets.Set
	Modelled []family.Finding
}

// Offer takes the next scope.
func (c *Chooser) Offer(found Found) {
	c.addLeading(schemas.KindTriplet, found.Triplets, found.Scope, len(found.Triplets))
	var links []sets.Set
	assemblies := 0
	for _, finding := range found.Modelled {
		if finding.Kind == schemas.KindLink {
			links = append(links, finding.Units)
			continue
		}
		// Only the events of all epochs cover the whole recording.
		if found.Scope.Segment == schemas.SegmentAll && assemblies < c.quota(found.Scope, firstAssemblies) {
			c.addAssembly(finding, found.Scope)
		}
		assemblies++
	}
	for _, pairs := range found.Pairs {
		c.addLeading(schemas.KindPair, pairs, found.Scope, len(pairs))
	}
	c.addLeading(schemas.KindLink, links, found.Scope, firstLinks)
}

// LeadingPairs returns [Found.Pairs]. They are ranked as the report lists them, by q and then by their estimate in
// its own errors, so that the rows of that list have evidence.
func LeadingPairs(found *sets.Findings, of baseline.Baseline) (lists [][]sets.Set) {
	type pair struct {
		set  sets.Set
		q, z float64
	}
	compare := func(a, b pair) int { return cmp.Or(cmp.Compare(a.q, b.q), cmp.Compare(b.z, a.z)) }
	sound, suspect := rank.NewTop(firstPairs, compare), rank.NewTop(firstSuspects, compare)
	var tops []*rank.Top[pair]
	asInTable := func(a, b sets.Finding) int { return a.Set.Compare(b.Set) }
	for _, finding := range slices.SortedFunc(slices.Values(found.Ranked), asInTable) {
		top := sound
		if found.Reason(finding.Set) != nil {
			top = suspect
		}
		if top.Seen() == 0 {
			tops = append(tops, top)
		}
		indices := finding.Set.Indices()
		top.Add(pair{finding.Set, finding.Q, of.Left(indices) / of.Error(indices)})
	}
	lists = make([][]sets.Set, len(tops))
	for t, top := range tops {
		for _, leading := range top.Sorted() {
			lists[t] = append(lists[t], leading.set)
		}
	}
	return lists
}

// addLeading adds as many of a list as the scope may. The first scope may add `first`.
func (c *Chooser) addLeading(kind string, list []sets.Set, scope schemas.Scope, first int) {
	for _, units := range rank.First(list, c.quota(scope, first)) {
		c.addCoincident(kind, units, scope)
	}
}

func (c *Chooser) addAssembly(assembly family.Finding, scope schemas.Scope) {
	s := c.add(schemas.KindAssembly, assembly.Units, scope, spike.Time(assembly.Span))
	if s == nil {
		return
	}
	for at, condition := range assembly.Events {
		s.raster.offer(at)
		s.course.addEvent(at, condition)
	}
}

// addCoincident adds a set whose events are the bins in which all its members fire.
func (c *Chooser) addCoincident(kind string, units sets.Set, scope schemas.Scope) {
	width := spike.Time(scope.BinNS)
	if kind == schemas.KindLink {
		width = spike.Time(linkBin)
	}
	if s := c.add(kind, units, scope, 2*width); s != nil {
		s.detector = newDetector(len(units), width, int64(c.session.Settings.SteadyBins()), s.course)
	}
}

// add returns nil if the set is known already.
func (c *Chooser) add(kind string, units sets.Set, scope schemas.Scope, reach spike.Time) *set {
	observed := c.session.Observed[time.Duration(scope.BinNS)]
	if len(observed) == 0 || slices.ContainsFunc(c.sets, func(s *set) bool { return s.is(kind, units) }) {
		return nil
	}
	s := &set{kind: kind, units: units, course: newCourse(observed)}
	s.raster = raster{reach: min(max(reach, leastReach), mostReach), stride: 1}
	c.sets = append(c.sets, s)
	return s
}
