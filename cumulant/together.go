package cumulant

import (
	"cmp"
	"iter"

	"kappa/internal/parallel"
)

// AddTogether adds some counts to plain, the same cut off at 1 to binary, and their windows to local. The last two may
// be nil. Each of the counts comes with whether it ends a stretch, and must stay as it is until the call returns.
//
// The sums are those that their own Add and Break give. This is faster, since the three share their products of third
// order, and short stretches are summed as one. On error the sums must not be used.
func AddTogether(plain, binary *Sums, local *LocalSums, all iter.Seq2[Counts, bool]) error {
	// Windows has the whole windows of every stretch, and rest the other bins.
	var windows, rest []Counts
	var bins int64
	for c, ended := range all {
		if err := c.validate(); err != nil {
			return err
		}
		bins += c.To - c.From
		if bins > maxBins {
			return ErrOverflow
		}
		if local == nil {
			rest = append(rest, c)
			continue
		}
		whole, err := local.addEdges(c)
		if err != nil {
			return err
		}
		if ended {
			local.Break()
		}
		windows = append(windows, whole)
		rest = append(rest, c.Within(c.From, whole.From), c.Within(whole.To, c.To))
	}
	return cmp.Or(together{plain, binary, local}.add(glued(windows)), together{plain, binary, nil}.add(glued(rest)))
}

// together is sums that take the same counts. Any may be nil. Local must be given whole windows.
type together struct {
	plain, binary *Sums
	local         *LocalSums
}

// admitted holds counts that all the sums have made room for.
type admitted struct {
	counts *indexed
	// ones is nil without binary sums.
	ones *indexed
	// counted has the planes that take the products of the counts, times their scale. Binary takes those of ones.
	counted []planes
	scales  []int64
	binary  planes
}

func (t together) add(c Counts) error {
	if c.From == c.To {
		return nil
	}
	a := &admitted{counts: index(c)}
	// These need no plane of third order, and each takes one core.
	var tasks []func()
	var pairs []pairTarget
	if t.plain != nil {
		narrow, err := t.plain.admit(a.counts)
		if err != nil {
			return err
		}
		if narrow {
			a.counted, a.scales = append(a.counted, t.plain.triplets), append(a.scales, 1)
		}
		pairs = append(pairs, pairTarget{t.plain.pairs, 1})
		tasks = append(tasks, func() { t.plain.addSingles(c, a.counts.starts) })
	}
	if t.binary != nil {
		a.ones = a.counts.binary()
		if _, err := t.binary.admit(a.ones); err != nil { // it is narrow, since no sum exceeds the number of bins
			return err
		}
		a.binary = t.binary.triplets
		tasks = append(tasks, func() {
			t.binary.addSingles(a.ones.Counts, a.ones.starts)
			addPairs(a.ones, pairTarget{t.binary.pairs, 1})
		})
	}
	var windows *windowed
	if t.local != nil && t.local.admit(a.counts) {
		a.counted, a.scales = append(a.counted, t.local.triplets), append(a.scales, t.local.window*t.local.window)
		pairs = append(pairs, pairTarget{t.local.pairs, t.local.window})
		tasks = append(tasks, func() { windows = t.local.total(a.counts) })
	}
	if pairs != nil {
		tasks = append(tasks, func() { addPairs(a.counts, pairs...) })
	}
	// The highest numbers start first. The tasks of one core go there, and the planes fill the time beside them.
	units := a.counts.units
	parallel.For(units+len(tasks), func(i int) {
		if i >= units {
			tasks[i-units]()
		} else {
			a.addPlane(i)
		}
	})
	if windows != nil {
		t.local.addTermsOfTotals(windows)
	}
	return nil
}

// addPlane adds the products of the triplets whose highest unit is i, to the sums that keep them.
func (a *admitted) addPlane(i int) {
	var counted []target
	for c, triplets := range a.counted {
		if triplets.has(i) {
			counted = append(counted, target{triplets[i], a.scales[c]})
		}
	}
	var binary []int64
	if a.binary.has(i) {
		binary = a.binary[i]
	}
	if counted != nil && a.paysPacked(i, len(counted), binary != nil) {
		addPacked(a.counts, i, counted, binary)
		return
	}
	if counted != nil {
		addTriplets(i, a.counts, counted...)
	}
	if binary != nil {
		addTriplets(i, a.ones, target{binary, 1})
	}
}

// paysPacked compares one sparse sum, which is then added to each plane, with the other kernels.
func (a *admitted) paysPacked(i, counted int, withBinary bool) bool {
	planes, denseSums := counted, 1
	if withBinary {
		planes, denseSums = planes+1, denseSums+1
	}
	occurrences := a.counts.occurrences()[i]
	additions := products(occurrences)
	if a.counts.bytes != nil && paysDense(additions/float64(denseSums), len(occurrences), i+1) {
		return false
	}
	// A cell in a row costs about a quarter of one that is sought.
	return float64(planes*tripletPlaneSize(i))/4 < float64(planes-1)*additions
}
