package hawkes

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"kappa/cumulant"
	"kappa/internal/parallel"
	"kappa/model"
)

// moments reads the means of some units' counts, and C[lag]_ij = cov(x_i[t+lag], x_j[t]).
type moments struct {
	lags *cumulant.Lags
	// reach is the longest lag that is read. The histograms may be longer, for the sake of another model.
	reach int
	units []model.Unit
	mean  []float64
	bins  float64
	// drifting is set if the rates change slowly, which adds a constant to each pair's C.
	drifting bool
	read     func(dst []float64, later, earlier int)
	stored   [][]float64
}

func newMoments(lags *cumulant.Lags, reach int, units []model.Unit, drifting bool) *moments {
	return &moments{
		lags:     lags,
		reach:    reach,
		units:    units,
		mean:     meanCounts(lags, units),
		bins:     float64(lags.Bins()),
		drifting: drifting,
		read:     lags.Correlograms(),
	}
}

// among returns the moments of a few units, with their correlograms stored for the many passes of a search.
func (m *moments) among(units []model.Unit) *moments {
	few := *m
	few.units = units
	few.mean = meanCounts(m.lags, units)
	few.stored = nil
	stored := make([][]float64, 0, len(units)*len(units))
	for i := range units {
		for j := range units {
			stored = append(stored, few.correlogram(m.newCorrelogram(), i, j))
		}
	}
	few.stored = stored
	return &few
}

func (m *moments) newCorrelogram() []float64 { return make([]float64, m.reach+1) }

// correlogram returns C_ij at every lag. It may use the buffer, and the result must not be changed.
func (m *moments) correlogram(buffer []float64, i, j int) []float64 {
	if m.stored != nil {
		return m.stored[i*len(m.units)+j]
	}
	m.read(buffer, m.units[i].Index, m.units[j].Index)
	return buffer
}

func meanCounts(lags *cumulant.Lags, units []model.Unit) []float64 {
	mean := make([]float64, len(units))
	for a, unit := range units {
		mean[a] = float64(lags.Spikes(unit.Index)) / float64(lags.Bins())
	}
	return mean
}

// now is the filter that gives the count itself.
func (m *moments) now() []float64 {
	weights := m.newCorrelogram()
	weights[0] = 1
	return weights
}

// flat is the filter that gives the mean count in all earlier bins within reach.
func (m *moments) flat() []float64 {
	weights := slices.Repeat([]float64{1 / float64(m.reach)}, m.reach+1)
	weights[0] = 0
	return weights
}

// regressor is the filter of a kernel. If the rates drift, it is less its mean, so that it passes nothing of a rate
// that is steady over the lags. This is the smooth background of Stark & Abeles (2009),
// doi:10.1016/j.jneumeth.2008.12.029.
func (m *moments) regressor(k kernel) []float64 {
	weights := k.onGrid(m.reach)
	if m.drifting {
		floats.AddScaled(weights, -floats.Sum(weights), m.flat())
	}
	return weights
}

// filterPair stands for the covariance of unit i's train through one filter with unit j's through another.
// That is ahead · C_ij + behind · C_ji.
type filterPair struct{ ahead, behind []float64 }

func newFilterPair(v, w []float64) filterPair {
	p := filterPair{ahead: make([]float64, len(v)), behind: make([]float64, len(v))}
	for lag := range v {
		p.ahead[lag] = floats.Dot(v[:len(v)-lag], w[lag:])
		if lag > 0 {
			p.behind[lag] = floats.Dot(v[lag:], w[:len(w)-lag])
		}
	}
	if floats.Norm(p.behind, 1) == 0 {
		p.behind = nil
	}
	return p
}

func (p filterPair) of(ij, ji []float64) float64 {
	return floats.Dot(p.ahead, ij) + floats.Dot(p.behind, ji[:len(p.behind)])
}

// filtered returns a matrix of covariances for each pair of filters, in one pass over the histograms.
func (m *moments) filtered(pairs ...filterPair) []*mat.Dense {
	n := len(m.units)
	results := make([]*mat.Dense, len(pairs))
	for p := range pairs {
		results[p] = mat.NewDense(n, n, nil)
	}
	parallel.For(n, func(i int) {
		var first, second []float64
		if m.stored == nil {
			first, second = m.newCorrelogram(), m.newCorrelogram()
		}
		for j := range i + 1 {
			ij, ji := m.correlogram(first, i, j), m.correlogram(second, j, i)
			for p, pair := range pairs {
				results[p].Set(i, j, pair.of(ij, ji))
				results[p].Set(j, i, pair.of(ji, ij))
			}
		}
	})
	return results
}

// crowding returns how many times more often each pair fires within reach of each other than
// steady units would, and at least 1. The noise of the pair's correlogram grows by that factor.
func (m *moments) crowding() *mat.Dense {
	flat := m.flat()
	bothWays := filterPair{ahead: flat, behind: flat}
	crowding := m.filtered(bothWays)[0]
	crowding.Apply(func(i, j int, sum float64) float64 { return 1 + max(sum, 0)/(2*m.mean[i]*m.mean[j]) }, crowding)
	return crowding
}
