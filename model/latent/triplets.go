package latent

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
)

// These keep a third cumulant within about 1e-6 of the product of the standard deviations.
const (
	panelNodes       = 8
	tripletTolerance = 1e-5
	// maxTripletTerms is reached at a partial correlation of 0.989. Beyond that the error grows to a few per cent.
	maxTripletTerms = 1024
)

// triplets gives the third cumulants of a group.
//
// Given the hidden variable of one unit, two others are a pair of normals with a partial correlation, to which Mehler's
// formula applies. That leaves one integral. The triple Hermite series would need none, but diverges for strong input.
type triplets struct {
	*group
	// squares has the Hermite coefficients of each unit's squared centred count.
	squares [][]float64
	// planes[a] computes, once, the cumulants of unit a with each two units before it.
	planes []func() *mat.SymDense
}

func newTriplets(g *group) *triplets {
	t := &triplets{group: g}
	for a, probabilities := range g.counts {
		t.squares = append(t.squares, centredPower(probabilities, 2).expand(make([]float64, len(g.terms[a])), 0, 1))
		t.planes = append(t.planes, sync.OnceValue(func() *mat.SymDense { return t.plane(a) }))
	}
	return t
}

func (t *triplets) cumulant(a, b, c int) float64 {
	low, high := min(a, b, c), max(a, b, c)
	middle := a + b + c - low - high
	switch {
	case low == high:
		return centralMoment(t.counts[low], 3)
	case middle == low:
		return mehler(t.squares[low], t.terms[high], t.correlation[low][high])
	case middle == high:
		return mehler(t.squares[high], t.terms[low], t.correlation[low][high])
	}
	return t.planes[high]().At(low, middle)
}

func (t *triplets) plane(a int) *mat.SymDense {
	rho := t.correlation[a][:a]
	deviations := make([]float64, a)
	narrowest := 1.0
	for b := range a {
		deviations[b] = math.Sqrt(1 - rho[b]*rho[b])
		narrowest = min(narrowest, deviations[b])
	}
	partial := make([][]float64, a)
	lengths := make([][]int, a)
	terms := make([][]float64, a)
	for b := range a {
		partial[b] = make([]float64, a)
		lengths[b] = make([]int, a)
		for c := range a {
			if c != b {
				partial[b][c] = (t.correlation[b][c] - rho[b]*rho[c]) / (deviations[b] * deviations[c])
			}
			lengths[b][c] = min(termsFor(partial[b][c], tripletTolerance), maxTripletTerms)
		}
		terms[b] = make([]float64, slices.Max(lengths[b]))
	}

	plane := mat.NewSymDense(a, nil)
	given := make([][]float64, a)
	// The other units' expected counts rise over about three of their conditional deviations.
	for _, node := range t.centred[a].quadrature(min(1, 3*narrowest)) {
		for b := range a {
			if rho[b] != 0 || given[b] == nil { // a unit that is independent of a is the same at every node
				given[b] = t.centred[b].expand(terms[b], rho[b]*node.z, deviations[b])
			}
			for c := range b {
				needed := given[b][:min(len(given[b]), lengths[b][c])]
				product := given[b][0]*given[c][0] + mehler(needed, given[c], partial[b][c])
				plane.SetSym(c, b, plane.At(c, b)+node.weight*product)
			}
		}
	}
	return plane
}

type node struct{ z, weight float64 }

// quadrature returns a rule for the expectation of s(z) h(z), where h is smooth over the width of a panel. Within
// each panel, the polynomial through h(z) phi(z) at the Gauss-Legendre nodes is integrated exactly against the steps.
func (s staircase) quadrature(panelWidth float64) []node {
	// The chance to lie beyond is 1e-12, far below that of the rarest count of any recording.
	const reach = 7.0
	var nodes []node
	for from := -reach; from < reach; from += panelWidth {
		to := from + panelWidth
		places, weights := legendre(from, to)
		for p := range weights {
			weights[p] *= s.at(from)
		}
		for _, step := range s.steps {
			if step.threshold < from || step.threshold >= to {
				continue
			}
			above, aboveWeights := legendre(step.threshold, to)
			for p := range weights {
				for q, z := range above {
					weights[p] += step.rise * aboveWeights[q] * lagrange(places, p, z)
				}
			}
		}
		for p, z := range places {
			nodes = append(nodes, node{z: z, weight: weights[p] * normalDensity(z)})
		}
	}
	return nodes
}

func legendre(from, to float64) (places, weights []float64) {
	places = make([]float64, panelNodes)
	weights = make([]float64, panelNodes)
	quad.Legendre{}.FixedLocations(places, weights, from, to)
	return places, weights
}

// lagrange evaluates the polynomial that is 1 at places[p], and 0 at the other places.
func lagrange(places []float64, p int, z float64) float64 {
	value := 1.0
	for q, place := range places {
		if q != p {
			value *= (z - place) / (places[p] - place)
		}
	}
	return value
}
