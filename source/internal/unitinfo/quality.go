package unitinfo

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/prose"
	"kappa/source/internal/scan"
	"kappa/spike"
)

// qualityColumns lists the names in use: a curator's, then those of automatic curation, then the sorter's own.
const qualityColumns = "group quality " + bombcellColumns + " iblqualityscore label kslabel ks2label kilosort2label"

const bombcellColumns = "bcunittype bombcelllabel"

// verdicts are the words that show a column to hold qualities.
var verdicts = []string{"good", "mua", "noise", "unsorted", "sua", "single", "multi", "bad"}

// bombcellCodes word the numbers that Bombcell has in place of its labels in MATLAB.
var bombcellCodes = map[string]string{"0": "noise", "1": "good", "2": "mua", "3": "non-soma", "4": "non-soma mua"}

// grading is a column of qualities.
type grading struct {
	// origin names it in notes, and rule says how its values became qualities.
	origin, rule string
	byBombcell   bool
	qualities    []string
}

// IsQualityColumn reports whether [Grade] may take the qualities from a column of this name.
func IsQualityColumn(name string) bool {
	return slices.Contains(strings.Fields(qualityColumns), plain(name))
}

// Grade sets the qualities from the first column that tells any, among tables that each have a row for every unit.
// It passes over a column that calls every unit unsorted, as SpikeInterface's export writes it.
func Grade(units []spike.Unit, sink *scan.Sink, tables ...Table) {
	var found []grading
	for wanted := range strings.FieldsSeq(qualityColumns) {
		for _, t := range tables {
			for _, name := range t.matching(wanted) {
				if g, holds := t.grading(name, len(units), sink); holds {
					found = append(found, g)
				}
			}
		}
	}
	if len(found) == 0 {
		return
	}
	at := max(0, slices.IndexFunc(found, func(g grading) bool { return isCurated(g.qualities) }))
	for _, passed := range found[:at] {
		sink.Assume("Every unit is unsorted in %s.", passed.origin)
	}
	chosen := found[at]
	sink.Assume("Quality labels come from %s.%s", chosen.origin, chosen.rule)
	for row, quality := range chosen.qualities {
		units[row].Quality = ""
		fillText(&units[row].Quality, quality)
	}
	spellings := slices.Compact(slices.Sorted(slices.Values(append([]string{"noise"}, chosen.qualities...))))
	if alike := prose.Lookalikes(spellings); alike != "" {
		sink.Warn("Some qualities are nearly the same, and are not taken for one: %s. Spell them alike.", alike)
	}
	if later := slices.IndexFunc(found, func(g grading) bool { return g.byBombcell }); later > at {
		found[later].addNoise(units, sink)
	}
}

// grading returns a column in lower case, and whether it holds qualities.
func (t Table) grading(name string, rows int, sink *scan.Sink) (grading, bool) {
	g := grading{origin: "column " + name + " of " + t.Place, qualities: t.values(name, rows, sink)}
	g.byBombcell = slices.Contains(strings.Fields(bombcellColumns), plain(name))
	if t.isIBLScore(name, g.qualities) {
		g.qualities = gradeScores(g.qualities)
		g.rule = " A unit that passes all of IBL's tests is good, and any other is mua."
	}
	for row, quality := range g.qualities {
		switch {
		case !isKnown(quality):
			quality = ""
		case g.byBombcell:
			quality = cmp.Or(bombcellCodes[quality], quality)
		}
		g.qualities[row] = strings.ToLower(quality)
	}
	// Outside Phy a group is as often a shank, and a label may be anything.
	if plain(name) == "group" && !t.OfPhy || plain(name) == "label" {
		return g, isVerdicts(g.qualities)
	}
	return g, slices.ContainsFunc(g.qualities, isKnown)
}

// addNoise takes Bombcell's word for the units that a curator has not judged, since few curate every cluster.
func (g grading) addNoise(units []spike.Unit, sink *scan.Sink) {
	var added, overruled []string
	for row, quality := range g.qualities {
		unit := &units[row]
		switch {
		case quality != "noise" || unit.Quality == "noise":
		case isCurated([]string{unit.Quality}):
			overruled = append(overruled, unit.Label)
		default:
			unit.Quality = "noise"
			added = append(added, unit.Label)
		}
	}
	if len(added) > 0 {
		sink.Assume("These units are not curated, and are noise by %s: %s.", g.origin, prose.Labels(added))
	}
	if len(overruled) > 0 {
		sink.Warn("These units are noise by %s, and keep their curator's label: %s.", g.origin, prose.Labels(overruled))
	}
}

// isCurated reports whether any unit has a quality other than "unsorted".
func isCurated(qualities []string) bool {
	return slices.ContainsFunc(qualities, func(quality string) bool {
		return isKnown(quality) && !strings.EqualFold(quality, "unsorted")
	})
}

func isVerdicts(values []string) bool {
	return slices.ContainsFunc(values, func(value string) bool {
		return slices.Contains(verdicts, strings.ToLower(value))
	})
}

// isIBLScore recognises the share of IBL's three tests that a unit passes. A column named only "label"
// must show by a third, or by IBL's column ks2_label beside it, that it is no other lab's numbering.
func (t Table) isIBLScore(name string, values []string) bool {
	const tests, rounding = 3, 0.02
	if plain(name) != "label" {
		return plain(name) == "iblqualityscore" && values != nil
	}
	shown := len(t.matching("ks2label")) > 0
	for _, value := range values {
		if !isKnown(value) {
			continue
		}
		score, err := strconv.ParseFloat(value, 64)
		passed := math.Round(tests * score)
		if err != nil || passed < 0 || passed > tests || math.Abs(tests*score-passed) > rounding {
			return false
		}
		shown = shown || 0 < passed && passed < tests
	}
	return shown && slices.ContainsFunc(values, isKnown)
}

func gradeScores(scores []string) []string {
	qualities := make([]string, len(scores))
	for row, written := range scores {
		score, _ := strconv.ParseFloat(written, 64) // what is no number has not passed
		qualities[row] = IBLQuality(score)
	}
	return qualities
}

// IBLQuality words the share of IBL's tests that a unit passes.
func IBLQuality(score float64) string {
	if score == 1 {
		return "good"
	}
	return "mua"
}
