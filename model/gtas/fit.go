package gtas

import (
	"cmp"
	"context"
	"math"
	"slices"

	"kappa/cumulant"
	"kappa/internal/prose"
	"kappa/internal/rank"
	"kappa/model"
	"kappa/model/slow"
)

const (
	// maxRounds bounds the rounds in which pair markings and assemblies are refitted in turn. One is usual.
	maxRounds = 4
	// defaultMemory is the working memory of a fit that is given no budget.
	defaultMemory = 256 << 20
)

// Statistics are the sums that [FitMarkings] reads. All must hold the same time.
type Statistics struct {
	// Bin is the width of Plain and Local, best 2 to 4 times the longest cascade.
	Bin   float64
	Plain *cumulant.Sums
	// Local is nil to do without drift correction.
	Local *cumulant.LocalSums
	// Lags has bins of 1 ms. Reach is how many of them are used each way, or 0 for all.
	Lags  *cumulant.Lags
	Reach int
	// Pair markings are sought among the units whose index is below PairUnits, which Lags must
	// cover. Assemblies are sought among those also below TripletUnits, which have third order.
	PairUnits, TripletUnits int
}

// Options are what [FitWith] takes beside the sums. The zero value is the default.
type Options struct {
	// Slow has the units' slow rates, by their position in the list that is fitted, or is nil.
	Slow *slow.Rates
	// If Screened is set, Triplets lists by index the only triplets from which assemblies are sought.
	Screened bool
	Triplets [][3]int
	// Memory is about the most bytes that the fit may take.
	Memory int64
}

// Errors are the standard errors of a marking's rate, and of each member's lag behind the first.
type Errors struct {
	Rate float64
	Lags []float64
}

type fitter struct {
	Statistics
	Options
	*Result
	screen *cumulant.Screen
	search *search
	reach  int
	// leak is 1 over the bins of a drift window, or 0.
	leak float64
	// timed lists the units that have correlograms, the most active first.
	timed []int

	correlograms map[[2]int]*correlogram
	// burstSpikes holds [Burst.spikes] of each unit in lag bins, and burstMoments is the cache of a [Solver].
	burstSpikes  []profile
	burstMoments map[Burst]moments
	sights       map[*Marking]*sight

	// timedSets holds each assembly that was ever refined, by its members in ascending order.
	timedSets  map[string]*Marking
	assemblies []*Marking
	components []*component
	// alike says that there is one component, which all units share alike.
	alike  bool
	pairs  map[[2]int]*Marking
	errors map[*Marking]Errors
}

// FitMarkings is [FitWith] the default options.
func FitMarkings(ctx context.Context, statistics Statistics, units []model.Unit) (*Result, error) {
	return FitWith(ctx, statistics, units, Options{})
}

// FitWith finds bursts in the autocorrelograms, assemblies in the triplet cumulants, common events in the
// covariances, and the shifts and the pair markings in the correlograms; singles complete each rate. All of these
// are fitted to drift-corrected statistics, and then put on the slow rates. Orders up to 3 cannot tell a large
// marking from its subsets, so it returns the sparse explanation. units must list every unit in the sums.
// This fit is not in the paper. The only error is that of ctx.
func FitWith(ctx context.Context, statistics Statistics, units []model.Unit, options Options) (*Result, error) {
	f := &fitter{
		Statistics: statistics, Options: options, Result: &Result{},
		reach:        cmp.Or(statistics.Reach, statistics.Lags.MaxLag()),
		correlograms: map[[2]int]*correlogram{}, burstMoments: map[Burst]moments{}, sights: map[*Marking]*sight{},
		pairs: map[[2]int]*Marking{}, errors: map[*Marking]Errors{}, timedSets: map[string]*Marking{},
	}
	if !f.chooseUnits(f.Plain, units) {
		return f.Result, nil
	}
	f.prepare(units)
	f.findBursts(ctx)
	f.findEvents(ctx)
	f.settle(ctx)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	f.dropVague()
	f.assemble()
	f.chooseFollow()
	f.Converged = f.simplify()
	f.describe()
	f.checkFourthOrder()
	return f.Result, nil
}

// prepare takes the units that were given, of which the silent ones have been left out.
func (f *fitter) prepare(given []model.Unit) {
	f.Memory = cmp.Or(f.Memory, defaultMemory)
	if f.Local != nil && (f.Local.Windows() == 0 || f.Local.Overflowed()) {
		f.Local = nil
		f.Notef("Fitted without drift correction, so slow rate changes pass for shared events.")
	}
	f.screen = cumulant.NewScreen(f.Plain, f.Local)
	if f.Local != nil {
		f.leak = 1 / float64(f.Local.Window())
	} else {
		f.Slow = nil
	}
	var positions []int
	for position, unit := range given {
		if f.Plain.Spikes(unit.Index) > 0 {
			positions = append(positions, position)
		}
	}
	f.Model = &Model{Singles: make([]float64, len(f.Units)), Slow: f.Slow.Select(positions)}
	for a, unit := range f.Units {
		if unit.Index < f.PairUnits {
			f.timed = append(f.timed, a)
		}
	}
	f.timed = rank.ByActivity(f.timed, func(a int) int64 { return f.Plain.Spikes(f.Units[a].Index) })
}

// settle refits pair markings and assemblies in turn, until each assembly's rate rests within its error.
// Those that do not are left to pair markings.
func (f *fitter) settle(ctx context.Context) {
	f.findPairs(ctx, false)
	if len(f.assemblies) == 0 {
		return
	}
	// The forms of the shifts are chosen once, beside the pairs. Choosing anew would keep the rates swinging.
	for _, m := range f.assemblies {
		f.refine(ctx, m)
	}
	var moving []*Marking
	for range maxRounds {
		f.findPairs(ctx, true)
		moving = nil
		for _, m := range f.assemblies {
			before := m.Rate
			f.refit(ctx, m)
			if math.Abs(m.Rate-before) > f.errors[m].Rate {
				moving = append(moving, m)
			}
		}
		if moving == nil {
			return
		}
	}
	f.Notef("Fell back on pair markings for %s whose rate did not converge.", prose.Count(len(moving), "set"))
	f.assemblies = slices.DeleteFunc(f.assemblies, func(m *Marking) bool { return slices.Contains(moving, m) })
	f.findPairs(ctx, false)
}

func (f *fitter) seconds() float64 { return float64(f.Plain.Bins()) * f.Bin }

// mean returns a unit's mean count in a bin.
func (f *fitter) mean(unit int) float64 { return f.Plain.K1(f.Units[unit].Index) }

// covariance returns the drift-corrected covariance of two units, if there is drift correction.
func (f *fitter) covariance(a, b int) float64 {
	if f.Local != nil {
		return f.Local.K2(f.Units[a].Index, f.Units[b].Index)
	}
	return f.Plain.K2(f.Units[a].Index, f.Units[b].Index)
}

// hasThird reports whether a unit has third order and correlograms.
func (f *fitter) hasThird(unit int) bool {
	return f.Units[unit].Index < min(f.PairUnits, f.TripletUnits)
}

// third returns the screened cumulant of three distinct units, and the inverse of its null variance.
func (f *fitter) third(t triplet) (k, weight float64) {
	k, variance := f.screen.TripletEstimate(f.Units[t[0]].Index, f.Units[t[1]].Index, f.Units[t[2]].Index)
	if !(variance > 0) {
		return 0, 0
	}
	return k, 1 / variance
}
