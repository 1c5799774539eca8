package artefact

import (
	"context"
	"fmt"
	"time"

	"gonum.org/v1/gonum/stat/combin"

	"kappa/internal/parallel"
	"kappa/internal/prose"
	"kappa/internal/record"
	"kappa/spike"
)

// The shares of a set's excess that must be too precise for each reason to hold.
const (
	// Below a tenth, the discovery would hardly change without them.
	preciseShare = 0.1
	// Neighbouring channels lower the bar: the coincidences need not stand out from those just beyond.
	neighbourShare = 0.5
	// A triplet is doubted for one of its pairs if most of what that pair shares beyond chance is copies.
	copiedShare = 0.5
)

// mostMembers is how many units of a large set stand for it. They have 56 triplets.
const mostMembers = 8

// Recording is what [Examine] reads. Sets name units by their index.
type Recording struct {
	Units []spike.Unit
	// Bin is the width at which the sets were found, of which there are so many Bins. Fine must pass [CanResolve].
	Bin, Fine time.Duration
	Bins      int64
	// Joint takes a pair or a triplet, and returns zeros if it was not summed.
	Joint func(set []int) Joint
	// Replay passes over the counts at either width.
	Replay func(ctx context.Context, width time.Duration, take record.Take) error
}

// Joint holds a set's coincidences in the bins of the analysis, and how many of them its cumulant stands for.
type Joint struct{ Coincidences, Excess float64 }

// Examine returns, for each set of distinct units, the reason to doubt it, or "". If the spike times are too coarse
// to show precision it says so, and doubts none.
func Examine(ctx context.Context, r Recording, sets [][]int) (reasons []string, coarse bool, err error) {
	reasons = make([]string, len(sets))
	var parts [][]int
	starts := []int{0}
	for _, set := range sets {
		parts = appendParts(parts, set)
		starts = append(starts, len(parts))
	}
	if len(parts) == 0 {
		return reasons, false, nil
	}
	e := examination{
		Recording: r,
		gaps:      newGapCounter(r.Fine),
		spans:     newSpanCounter(len(r.Units), r.Fine, parts),
		stretches: newStretchCounter(len(r.Units), r.Bins, parts),
	}
	if err := parallel.All(ctx, e.countFine, e.countBins); err != nil {
		return nil, false, err
	}
	if e.gaps.isCoarse() {
		return reasons, true, nil
	}
	for s := range sets {
		reasons[s] = e.reasonOfWhole(parts[starts[s]:starts[s+1]], starts[s])
	}
	return reasons, false, nil
}

// appendParts appends a pair or a triplet itself, or the triplets of a larger set.
func appendParts(parts [][]int, set []int) [][]int {
	switch len(set) {
	case 0, 1:
		return parts
	case 2, 3:
		return append(parts, set)
	}
	for _, at := range combin.Combinations(min(len(set), mostMembers), 3) {
		parts = append(parts, []int{set[at[0]], set[at[1]], set[at[2]]})
	}
	return parts
}

// examination holds what the passes count of each pair and triplet.
type examination struct {
	Recording
	gaps      *gapCounter
	spans     *spanCounter
	stretches *stretchCounter
}

func (e examination) countFine(ctx context.Context) error {
	return e.Replay(ctx, e.Fine, func(_ spike.Stretch, counts record.Counts, ended bool) error {
		e.gaps.add(counts, ended)
		e.spans.add(counts, ended)
		return nil
	})
}

func (e examination) countBins(ctx context.Context) error {
	defer e.stretches.finish()
	return e.Replay(ctx, e.Bin, func(_ spike.Stretch, counts record.Counts, _ bool) error {
		e.stretches.add(counts)
		return nil
	})
}

// reasonOfWhole doubts a set if at least half of its parts are suspect. They were counted from the place `first` on.
func (e examination) reasonOfWhole(parts [][]int, first int) (reason string) {
	suspects := 0
	for p, part := range parts {
		own := e.reason(part, e.spans.of(first+p), e.stretches.crowded(first+p))
		if own == "" {
			continue
		}
		suspects++
		switch {
		case len(parts) == 1:
			reason = own
		case suspects == 1:
			reason = fmt.Sprintf("in its triplet (%s, %s, %s), %s",
				e.Units[part[0]].Label, e.Units[part[1]].Label, e.Units[part[2]].Label, own)
		}
	}
	if 2*suspects < len(parts) {
		return ""
	}
	return reason
}

func (e examination) reason(set []int, spans spans, crowded string) string {
	joint := e.Joint(set)
	where := placeOf(e.Units, set)
	within, count, surplus := e.tooPrecise(len(set), spans, joint)
	if surplus > 0 && surplus >= preciseShare*joint.Excess {
		return precisely(count, joint, within) + where.clause()
	}
	mostlyTight := e.beyondChance(len(set), spans, joint) >= max(neighbourShare*joint.Excess, leastEvents)
	if where == neighbouring && mostlyTight {
		return precisely(spans.exact+spans.tight, joint, tight) + where.clause()
	}
	if copied := e.copiedPair(set); copied != "" {
		return copied
	}
	if crowded != "" {
		return crowded + where.clause()
	}
	if where == sameChannel {
		return "its units are on the same channel, where a sorter may split one cell"
	}
	return ""
}

func precisely(count int64, joint Joint, within time.Duration) string {
	// A tight coincidence may straddle two bins, and is then not among those of the table.
	return fmt.Sprintf("%s of its %s lie within %g ms", prose.Number(count),
		prose.Count(max(count, int64(joint.Coincidences)), "coincidence"), within.Seconds()*1000)
}

// copiedPair doubts a triplet that is a pair in disguise.
func (e examination) copiedPair(set []int) string {
	if len(set) < 3 {
		return ""
	}
	for _, pair := range [...][2]int{{set[0], set[1]}, {set[0], set[2]}, {set[1], set[2]}} {
		joint := e.Joint(pair[:])
		within, count, surplus := e.tooPrecise(2, e.spans.ofPair(pair), joint)
		if surplus > 0 && surplus >= copiedShare*joint.Excess {
			return fmt.Sprintf("units %s and %s share %s within %g ms", e.Units[pair[0]].Label, e.Units[pair[1]].Label,
				prose.Count(count, "spike"), within.Seconds()*1000)
		}
	}
	return ""
}
