package estimator

import (
	"context"
	"io"
	"math"
	"slices"

	"kappa/analysis"
	"kappa/family"
	"kappa/internal/fault"
	"kappa/internal/scratch"
	"kappa/pipeline/internal/wire"
	"kappa/schemas"
	"kappa/spike"
)

// review is the slower part of a running session's analysis: the fits, the verdict and the evidence. Its rows go into
// every snapshot until the next review is done, and wait in a temporary file, since they may be millions.
type review struct {
	*analysis.Review
	notes []schemas.Note
	// last is the time of the last spike that it covers.
	last spike.Time
	file *scratch.File
	// sizes has the bytes of each message in the file.
	sizes []int
}

// reviewPartBytes is far more than the rows of one message take.
const reviewPartBytes = 32 << 20

// newReview analyses a copy of the sums. The earlier review may be nil.
func newReview(ctx context.Context, e edition, earlier *review) (r *review, err error) {
	r = &review{last: e.totals.Last}
	r.file, err = scratch.New()
	if err != nil {
		return nil, err
	}
	err = fault.Confine("analysis", func() (err error) {
		r.Review, r.notes, err = analysis.NewReview(ctx, e.snapshot, earlier.carried(), r)
		return err
	})
	if err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

// Write implements [family.Output].
func (r *review) Write(rows schemas.Rows) error {
	parts, err := wire.Encode(rows, "", 0, reviewPartBytes)
	if err != nil {
		return err
	}
	for _, part := range parts {
		if _, err := r.file.Write(part); err != nil {
			return err
		}
		r.sizes = append(r.sizes, len(part))
	}
	return nil
}

// carried returns what the analysis goes on from. The review may be nil.
func (r *review) carried() *analysis.Review {
	if r == nil {
		return nil
	}
	return r.Review
}

// repeat writes the rows again, for a snapshot whose last spike came at some time, and returns the notes.
// The review may be nil.
func (r *review) repeat(out family.Output, now spike.Time) ([]schemas.Note, error) {
	var age schemas.Notes
	if r == nil {
		age.Info("The fits, the verdict, the evidence and the marks of suspects come in a later snapshot.")
		return age.Rows, nil
	}
	in := io.NewSectionReader(r.file, 0, math.MaxInt64)
	for _, size := range r.sizes {
		encoded := make([]byte, size)
		if _, err := io.ReadFull(in, encoded); err != nil {
			return nil, err
		}
		part, err := wire.Decode(encoded)
		if err != nil {
			return nil, err
		}
		if err := out.Write(part.Message.(schemas.Rows)); err != nil {
			return nil, err
		}
	}
	age.Info("The fits, the verdict, the evidence and the marks of suspects are %.0f s of recording old.",
		(now - r.last).Seconds())
	return slices.Concat(r.notes, age.Rows), nil
}

// close removes the file. The review may be nil.
func (r *review) close() {
	if r != nil {
		r.file.Remove()
	}
}
