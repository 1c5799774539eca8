package cumulant

import (
	"cmp"

	"kappa/internal/parallel"
)

// gluedEntries bounds the counts that [AddTogether] gathers before it sums them.
const gluedEntries = 1 << 22

// AddTogether adds the counts of a pass to plain, the same cut off at 1 to binary, and their windows to local. The
// last two may be nil. The sums are those that their own Add gives, and local is broken where a stretch ends. It is
// faster, since the three share their products of third order, and short stretches are summed as one. On error the
// sums must not be used.
func AddTogether(plain, binary *Sums, local *LocalSums, pass Pass) error {
	// Windows has the whole windows of every stretch, and rest the other bins.
	var windows, rest Counts
	flush := func() error {
		err := cmp.Or(together{plain, binary, local}.add(windows), together{plain, binary, nil}.add(rest))
		windows, rest = Counts{}, Counts{}
		return err
	}
	err := pass(func(c Counts, ended bool) error {
		if err := c.validate(); err != nil {
			return err
		}
		whole := c.Within(c.From, c.From)
		if local != nil {
			var err error
			whole, err = local.addEdges(c)
			if err != nil {
				return err
			}
			if ended {
				local.Break()
			}
		}
		rest.glue(c.Within(c.From, whole.From))
		windows.glue(whole)
		rest.glue(c.Within(whole.To, c.To))
		if len(windows.Bin)+len(rest.Bin) < gluedEntries && windows.To+rest.To < maxBins {
			return nil
		}
		return flush()
	})
	if err != nil {
		return err
	}
	return flush()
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
	if t.plain != nil {
		narrow, err := t.plain.admit(a.counts)
		if err != nil {
			return err
		}
		if narrow {
			a.counted, a.scales = append(a.counted, t.plain.triplets), append(a.scales, 1)
		}
		tasks = append(tasks, t.plain.lowerOrders(a.counts)...)
	}
	if t.binary != nil {
		a.ones = a.counts.binary()
		if _, err := t.binary.admit(a.ones); err != nil { // it is narrow, since no sum exceeds the number of bins
			return err
		}
		a.binary = t.binary.triplets
		tasks = append(tasks, t.binary.lowerOrders(a.ones)...)
	}
	var windows *windowed
	if t.local != nil && t.local.admit(a.counts) {
		a.counted, a.scales = append(a.counted, t.local.triplets), append(a.scales, t.local.window*t.local.window)
		tasks = append(tasks, func() { windows = t.local.addLowerOrders(a.counts) })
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

func (s *Sums) lowerOrders(x *indexed) []func() {
	return []func(){func() { s.addSingles(x.Counts, x.starts) }, func() { addPairs(s.pairs, 1, x) }}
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
