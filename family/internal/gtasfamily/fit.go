// Package gtasfamily is the family of generalized thinning and shift: its fit, its tables and its model files.
package gtasfamily

import (
	"cmp"
	"context"
	"slices"
	"time"

	"kappa/family"
	"kappa/internal/memory"
	"kappa/internal/parallel"
	"kappa/model/gtas"
	"kappa/schemas"
)

const (
	// maxAssemblyUnits bounds the search for assemblies.
	maxAssemblyUnits = 512
	// The longest lag defaults to the widest bin, within these bounds.
	leastDefaultLag, mostDefaultLag = 30 * time.Millisecond, 60 * time.Millisecond
)

// Family implements [family.Family].
type Family struct{}

// About names the family.
func (Family) About() family.About {
	return family.About{
		Name:      schemas.ModelGTaS,
		Title:     "GTaS",
		Mechanism: "shared events",
		Method:    "a generalized thinning and shift model (Trousdale et al. 2013) with bursts and slow rates",
		Reference: "Trousdale J, Hu Y, Shea-Brown E, Josić K (2013). Front Comput Neurosci 7:84.",
	}
}

// Needs asks for lag histograms as long as the longest lag within an assembly.
func (Family) Needs(settings schemas.Settings) family.Needs {
	widest := min(max(slices.Max(settings.Bins), leastDefaultLag), mostDefaultLag)
	return family.Needs{MaxLag: int(cmp.Or(settings.GTaSMaxLag, widest) / family.LagBin), SlowRates: true}
}

// Fit searches for assemblies and pair markings.
func (f Family) Fit(ctx context.Context, data *family.Data) (*family.Fit, error) {
	searched := min(data.TripletUnits, maxAssemblyUnits)
	statistics := gtas.Statistics{
		Bin: data.Bin().Seconds(), Plain: data.Plain, Local: data.Local, Lags: data.Lags,
		Reach: f.Needs(data.Settings).MaxLag, PairUnits: data.LagUnits, TripletUnits: searched,
	}
	rates, err := data.SlowRates(ctx, data.Units)
	if err != nil {
		return nil, err
	}
	options := gtas.Options{Slow: rates, Memory: memory.Work(data.Settings.Memory).Markings()}
	// Where the triplets have been tested, only the significant ones need to be tried as seeds.
	options.Screened = data.TripletTests != nil
	for _, found := range data.Triplets {
		options.Triplets = append(options.Triplets, found.Units)
	}
	result, err := gtas.FitWith(ctx, statistics, data.Units, options)
	if err != nil {
		return nil, err
	}
	fit := &family.Fit{Outcome: result.Outcome, Predictor: result.Model, Simulator: result.Model}
	if result.Model == nil || data.ModelOnly || data.Panel != nil {
		return fit, nil
	}
	searched = min(searched, data.LagUnits)
	if searched < len(data.Units) {
		fit.Notef("Of the units, assemblies were sought among %s, and pair markings and bursts among %d.",
			data.Leading(searched), min(data.LagUnits, len(data.Units)))
	}
	var suspects []*string
	events := newEventPass(data, result)
	err = parallel.All(ctx, events.run, func(ctx context.Context) (err error) {
		suspects, err = suspectMarkings(ctx, data, result)
		return err
	})
	if err != nil {
		return nil, err
	}
	for d, marking := range result.Model.Markings {
		if len(marking.Units) > 2 && suspects[d] != nil {
			fit.Notef("Assembly %d is suspect: %s.", d+1, *suspects[d])
		}
	}
	setParameters(fit, result)
	fit.Found = events.findings()
	fit.Tables = func(out family.Output) error {
		if err := writeMarkings(data, result, suspects, out); err != nil {
			return err
		}
		return events.write(out)
	}
	fit.Files = func() ([]family.File, error) {
		text, err := encode(result.Model, result.Units)
		return []family.File{{Name: schemas.ModelGTaS, Text: text}}, err
	}
	return fit, nil
}

func setParameters(fit *family.Fit, result *gtas.Result) {
	m := result.Model
	fit.Set("population_k4", result.Fourth.Measured)
	fit.Set("population_k4_se", result.Fourth.Error)
	fit.Set("population_k4_predicted", result.Fourth.Predicted)
	rate, size := m.Summary()
	fit.Set("event_rate_hz", rate)
	if rate > 0 {
		fit.Set("mean_event_size", size)
	}
	if len(m.Shared) > 0 && m.Shared[0].Probability < 1 {
		fit.Set("reach_probability", m.Shared[0].Probability)
	}
	fit.SetEach("keep", m.Keep)
	chances, gaps, deviations := burstColumns(m.Bursts)
	fit.SetEach("burst_continue", chances)
	fit.SetEach("burst_gap_s", gaps)
	fit.SetEach("burst_gap_sd_s", deviations)
	if m.Slow != nil {
		fit.Set("follow", m.Follow)
	}
}
