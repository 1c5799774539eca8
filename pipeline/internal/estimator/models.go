package estimator

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"kappa/internal/prose"
	"kappa/model"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
)

// fitted is what every model's result comes down to.
type fitted struct {
	model.Outcome
	// predictor is only read if the fit converged.
	predictor model.Model
	// binarised is set for a model of counts that are cut off at 1.
	binarised  bool
	parameters []schemas.FitParameter
	// file is the model file, if there is one. anyWidth says that it is the same at every bin width.
	file     []byte
	anyWidth bool
	// tripletFile is the second file of the maximum-entropy fit.
	tripletFile []byte
	// partOfModel is set if the model has units that the recording lacks.
	partOfModel bool
}

func (f fitted) clone() *fitted {
	f.Notes, f.parameters = slices.Clone(f.Notes), slices.Clone(f.parameters)
	return &f
}

// parameter returns one of the whole model, or 0.
func (f *fitted) parameter(name string) float64 {
	for _, p := range f.parameters {
		if p.Parameter == name && p.Value != nil {
			return *p.Value
		}
	}
	return 0
}

// set records a parameter of the whole model.
func (f *fitted) set(name string, value float64) {
	f.parameters = append(f.parameters, schemas.FitParameter{Parameter: name, Value: number(value)})
}

// setEach records a parameter of each unit.
func (f *fitted) setEach(name string, values []float64) {
	for a, value := range values {
		f.parameters = append(f.parameters, schemas.FitParameter{Parameter: name, Unit: &f.Units[a].Label, Value: number(value)})
	}
}

// fitters fit a model, and send the table that is its own.
var fitters = []struct {
	name string
	fit  func(*width, context.Context) (*fitted, error)
}{
	{schemas.ModelDG, (*width).fitDG},
	{schemas.ModelGTaS, (*width).fitGTaS},
	{schemas.ModelHawkes, (*width).fitHawkes},
	{schemas.ModelMaxEnt, (*width).fitMaxEnt},
}

func (w *width) reportModels(ctx context.Context, triplets *findings) error {
	if len(w.session.Settings.Models)+len(w.given) == 0 {
		return nil
	}
	compared := w.choosePanel(triplets)
	for _, fitter := range fitters {
		if !w.session.Settings.Fits(fitter.name) {
			continue
		}
		w.progress("fitting "+fitter.name, 0, 0)
		fit, err := fitter.fit(w, ctx)
		if err != nil {
			return err
		}
		if err := w.reportFit(ctx, fitter.name, fit, compared); err != nil {
			return err
		}
		if err := cmp.Or(w.sendModelFile(ctx, fitter.name, fit), w.sendModelFile(ctx, fitter.name+"-triplet", &fitted{file: fit.tripletFile})); err != nil {
			return err
		}
	}
	for _, given := range w.given {
		if err := w.reportFit(ctx, given.Family, w.match(given), compared); err != nil {
			return err
		}
	}
	return nil
}

func (w *width) sendModelFile(ctx context.Context, name string, fit *fitted) error {
	if fit.anyWidth && w.segment.saved[name] || fit.file == nil {
		return nil
	}
	w.segment.saved[name] = true
	if !fit.anyWidth {
		name += "-" + strings.Replace(w.sums.width.String(), "µ", "u", 1)
	}
	// The number keeps conditions apart once their names are cut short, or lose their case.
	if w.segment.number > 0 {
		name += fmt.Sprintf("-%d-%.12s", w.segment.number, w.segment.name)
	}
	var rows []schemas.ModelText
	for _, piece := range stage.Pieces(fit.file) {
		rows = append(rows, schemas.ModelText{File: name + ".toml", Text: piece})
	}
	return w.out.Send(ctx, schemas.RowsOf(rows...))
}

// noteLagLimit says if the lag histograms do not cover every unit.
func (w *width) noteLagLimit(fit *fitted) {
	reason := "which is what fits in --memory"
	if w.plan.lagUnits == maxLagUnits {
		reason = "the limit of the fit"
	}
	w.noteLimit(fit, w.plan.lagUnits, reason)
}

func (w *width) noteLimit(fit *fitted, limit int, reason string) {
	if len(w.units) > limit {
		fit.Notef("Covers the %s most active of %s, %s.", prose.Number(limit), prose.Count(len(w.units), "unit"), reason)
	}
}
