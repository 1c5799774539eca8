package hawkes

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// propagator carries rows of activity through the network on a grid of cells:
//
//	out[n] = source[n] + (sum over lags l of W[l] out[n-l]) coupling
//
// W is zero before the lag `first`, and geometric from two lags after it, so a
// step costs one matrix product however long the kernel is.
type propagator struct {
	first    int
	weights  [3]float64 // W at first, first+1 and first+2
	decay    float64
	coupling *mat.Dense
	// instant solves for the effect within a cell, when the delay is shorter than one.
	instant *mat.Dense

	recent []*mat.Dense // the last first+2 outputs, oldest first
	older  *mat.Dense   // the decayed sum of the outputs before those
	input  *mat.Dense
}

func (m *Model) newPropagator(coupling mat.Matrix, rows int, dt float64) (*propagator, error) {
	n := len(m.Baseline)
	p := &propagator{
		first: int(m.Delay / dt), decay: math.Exp(-dt / m.Tau), coupling: mat.DenseCopyOf(coupling),
		older: mat.NewDense(rows, n, nil), input: mat.NewDense(rows, n, nil),
	}
	if (p.first+2)*rows*n > maxStoredValues {
		return nil, errTooSlow
	}
	for l := range p.weights {
		p.weights[l] = kernelWeight(m.Tau, m.Delay, dt, p.first+l)
	}
	for range p.first + 2 {
		p.recent = append(p.recent, mat.NewDense(rows, n, nil))
	}
	var err error
	if p.first == 0 {
		p.instant, err = resolvent(coupling, p.weights[0])
	}
	return p, err
}

// step advances one cell; source may be nil. The result is valid until the next step.
func (p *propagator) step(source *mat.Dense) *mat.Dense {
	out := p.recent[0]
	floats.AddScaledTo(values(p.older), values(out), p.decay, values(p.older))
	floats.ScaleTo(values(p.input), p.weights[2], values(p.older))
	floats.AddScaled(values(p.input), p.weights[1], values(p.recent[1]))
	if p.first > 0 {
		floats.AddScaled(values(p.input), p.weights[0], values(p.recent[2]))
	}
	out.Mul(p.input, p.coupling)
	if source != nil {
		out.Add(out, source)
	}
	if p.instant != nil {
		p.input.Mul(out, p.instant)
		out, p.input = p.input, out
	}
	p.recent = append(p.recent[1:], out)
	return out
}

// values returns the elements of a matrix that is not a view of a wider one.
func values(m *mat.Dense) []float64 { return m.RawMatrix().Data }

// timesRates scales each column m of rows by rates[m].
func timesRates(dst, rows *mat.Dense, rates []float64) {
	for a := range rows.RawMatrix().Rows {
		floats.MulTo(dst.RawRowView(a), rows.RawRowView(a), rates)
	}
}
