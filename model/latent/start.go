package latent

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// A fit has at most maxSources shared sources, and fewer above 64 units, down to minSources, to bound its work.
	maxSources, minSources, sourceBudget = 128, 48, 128 * 64
	// leastShare is the part of a contrast's power, signal and noise, that a source must have to be kept.
	leastShare = 1e-3
	// startVariance leaves each unit enough white noise for the search to move freely.
	startVariance = 0.9
	// startSlowest is the part of all slow correlation that the slowest input starts with, however soon it ends.
	// That input alone adds nothing fast, so the search needs its sources where a correlogram has a flat top.
	startSlowest = 0.25
	// startPrivate keeps the private weights off 0, where their gradient vanishes.
	startPrivate = 0.02
)

// candidate is a shared source that a fit may start from. Its weights are in units of count correlation.
type candidate struct {
	part
	// band is that whose excess over the slower bands the source explains.
	band  int
	share float64
}

// start returns rough weights, and thereby chooses the number of sources of each input.
func (t *targets) start() (ranks, *weights) {
	n := len(t.terms)
	excess := t.latentExcess()
	chosen := t.chooseSources(excess)
	var r ranks
	for _, source := range chosen {
		if source.band < band4 {
			r.fast++
		} else {
			r.slow[source.band-band4]++
		}
	}

	w := newWeights(r, n)
	fill := func(row, vector []float64, value float64) {
		for i := range row {
			row[i] = vector[i] * math.Sqrt(value) / t.terms[i][1]
		}
	}
	var used ranks
	for _, source := range chosen {
		if source.band >= band4 {
			s := source.band - band4
			fill(w.slow[s][used.slow[s]], source.left, source.value)
			used.slow[s]++
			continue
		}
		fill(w.now[used.fast], source.left, source.value)
		if source.band == bandNext {
			fill(w.delayed[used.fast], source.right, source.value)
		}
		used.fast++
	}
	for i := range n {
		w.echo[i] = excess[bandNext].At(i, i)
		for s, shared := range w.slow {
			own := excess[band4+s].At(i, i) - sumOfProducts(shared, i, shared, i)
			w.private[s][i] = math.Sqrt(max(own, startPrivate*startPrivate))
		}
	}
	w.capVariance(startVariance)
	return r, w
}

// resume returns a start at the weights of an earlier fit.
func resume(r ranks, earlier *weights) *weights {
	w := newWeights(r, len(earlier.echo))
	copy(w.flat, earlier.flat)
	for _, private := range w.private {
		for i, weight := range private {
			private[i] = max(weight, startPrivate)
		}
	}
	w.capVariance(startVariance)
	return w
}

// latentExcess returns roughly how far each band's latent correlations exceed those of the next slower band.
func (t *targets) latentExcess() [bands]*mat.Dense {
	n := len(t.terms)
	var excess [bands]*mat.Dense
	for band := range bands {
		excess[band] = mat.NewDense(n, n, nil)
	}
	for i := range n {
		for j := range n {
			var level [bands + 1]float64
			level[band16] = t.values[band16].At(i, j)
			for band := range band16 {
				level[band] = level[band16] + t.values[band].At(i, j)
			}
			for band := band64; band < bands; band++ {
				level[band] = level[band-1] - t.values[band].At(i, j)
			}
			for band := range bands {
				level[band] = roughLatent(t.terms[i], t.terms[j], level[band])
			}
			level[band256] += startSlowest * (level[band16] - level[band256])
			for band := range bands {
				excess[band].Set(i, j, level[band]-level[max(band+1, band4)])
			}
		}
	}
	return excess
}

// roughLatent inverts the exponential that has the first two terms of Mehler's formula.
func roughLatent(a, b []float64, correlation float64) float64 {
	const flat, steepest = 1e-6, -0.8
	linear := correlation / (a[1] * b[1])
	bend := max(2*a[2]*b[2]/(a[1]*b[1]), flat)
	return min(max(math.Log1p(max(bend*linear, steepest))/bend, -startVariance), startVariance)
}

// chooseSources returns the leading parts of the excesses, by the share of their contrast that they would explain.
func (t *targets) chooseSources(excess [bands]*mat.Dense) []candidate {
	n := len(t.terms)
	limit := min(max(sourceBudget/n, minSources), maxSources)
	// The contrast that shows each band's excess best.
	shownBy := [bands]int{bandSame, bandNext, band4, band64, band256, band16}
	var candidates []candidate
	for band := range bands {
		var scaled mat.Dense
		scaled.Apply(func(i, j int, rho float64) float64 { return rho * t.terms[i][1] * t.terms[j][1] }, excess[band])
		clearDiagonal(&scaled)
		perPair := t.importance[shownBy[band]] / float64(n*n)
		if math.Pow(mat.Norm(&scaled, 2), 2)*perPair < leastShare {
			continue
		}
		decompose := singularParts
		if band != bandNext {
			fillDiagonal(&scaled)
			decompose = positiveParts
		}
		for _, part := range decompose(&scaled, limit/2) {
			if share := part.value * part.value * perPair; share >= leastShare {
				candidates = append(candidates, candidate{part: part, band: band, share: share})
			}
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.share, a.share) })
	return candidates[:min(len(candidates), limit)]
}

// fillDiagonal guesses each unit's shared variance by the largest element of its row, as factor analysis does.
// With a diagonal of 0, weak sources would have no positive eigenvalue.
func fillDiagonal(m *mat.Dense) {
	n, _ := m.Dims()
	for i := range n {
		m.Set(i, i, floats.Norm(m.RawRowView(i), math.Inf(1)))
	}
}

// stepSizes returns, for each weight, about the inverse root of the loss's curvature in it. Dividing the weights by
// these makes the search as quick for sparse units and weak sources as for the others.
func (t *targets) stepSizes(r ranks, w *weights) []float64 {
	// These stand for the power that a weak source, and a private one, may come to have. They only affect the speed.
	const leastPower, typicalPrivate = 0.01, 0.2
	gains := make([]float64, len(t.terms))
	for i, terms := range t.terms {
		gains[i] = terms[1]
	}
	power := func(row []float64) float64 {
		scaled := floats.MulTo(make([]float64, len(row)), row, gains)
		return floats.Dot(scaled, scaled)
	}
	sizes := newWeights(r, len(gains))
	set := func(row []float64, curvature float64) {
		for i, gain := range gains {
			row[i] = 1 / (gain * math.Sqrt(curvature+1))
		}
	}
	same, next := t.importance[bandSame], t.importance[bandNext]/2
	for f := range w.now {
		now, delayed := power(w.now[f])+leastPower, power(w.delayed[f])+leastPower
		set(sizes.now[f], same*now+next*delayed)
		set(sizes.delayed[f], same*delayed+next*now)
	}
	set(sizes.echo, next*autoWeight+same*leastPower)
	for s, shared := range w.slow {
		var curvature float64
		for c, contrast := range contrasts {
			seen := t.slow[contrast.plus][s]
			if contrast.minus != noBand {
				seen -= t.slow[contrast.minus][s]
			}
			curvature += t.importance[c] * seen * seen
		}
		for f, row := range shared {
			set(sizes.slow[s][f], curvature*(power(row)+leastPower))
		}
		set(sizes.private[s], curvature*autoWeight*typicalPrivate+same*leastPower)
	}
	return sizes.flat
}
