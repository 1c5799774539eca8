package analysis

import (
	"slices"
	"strings"
	"time"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/modelfile"
	"kappa/schemas"
	"kappa/spike"
)

// maxTrialBins bounds the sums of --align, which keeps a set for each bin of a trial.
const maxTrialBins = 10_000

// ParseGiven reads the model files of --compare.
func ParseGiven(files []schemas.Compared) (given []Given, err error) {
	for _, file := range files {
		parsed, err := modelfile.Parse(file.Name, []byte(strings.Join(file.Text, "")))
		if err != nil {
			return nil, err
		}
		if parsed.Predictor == nil {
			return nil, fault.Input("--compare: %s has no stationary cumulants to compare with; "+
				"give a model that 'kappa theory' predicts them for", file.Name)
		}
		given = append(given, Given{file.Name, parsed})
	}
	return given, nil
}

// CheckGiven refuses a model that has none of the session's units.
func CheckGiven(given []Given, units []spike.Unit) error {
	for _, file := range given {
		inModel := func(unit spike.Unit) bool { return slices.Contains(file.Model.Labels, unit.Label) }
		if !slices.ContainsFunc(units, inModel) {
			return fault.Input("--compare: none of the units of %s (%s) is in the recording; "+
				"give them the recording's labels", file.Name, prose.List(file.Model.Labels))
		}
	}
	return nil
}

// CheckLabels refuses settings that name a unit which the session lacks.
func CheckLabels(settings schemas.Settings, units []spike.Unit) error {
	missing := MissingLabels(settings, units)
	if missing == nil {
		return nil
	}
	return fault.Input("%s: there is no unit %q among those selected; 'kappa inspect' lists the units",
		missing[0].Flag, missing[0].Labels[0])
}

// CheckTrials refuses an alignment that cannot be made on the grid of one of the bin widths.
func CheckTrials(settings schemas.Settings, grid spike.Grid) error {
	if len(settings.Align) == 0 {
		return nil
	}
	if !slices.ContainsFunc(grid.Stretches, func(s spike.Stretch) bool { return s.TrialStart }) {
		return fault.Input("--align needs trials whose start was observed; give them with --epochs or --intervals")
	}
	for _, s := range grid.Stretches {
		if s.TrialStart && s.To-s.From > maxTrialBins {
			return fault.Input("--align: the trial at %v has %s of %v, and the limit is %s; "+
				"widen --bin, or give a shorter --trial-window",
				s.Start, prose.Count(s.To-s.From, "bin"), time.Duration(grid.Width), prose.Number(maxTrialBins))
		}
	}
	return nil
}

// warnOfEmptyTrials tells of the trials that are shorter than a bin, and so enter no statistic.
func warnOfEmptyTrials(grid spike.Grid, notes *schemas.Notes) {
	trials, empty := 0, 0
	for _, s := range grid.Stretches {
		if !s.TrialStart {
			continue
		}
		trials++
		if s.To == s.From {
			empty++
		}
	}
	if empty > 0 {
		notes.Warn("Of %s, %d held no whole bin from the start. Check their times, or give a narrower --bin or a "+
			"--trial-window.", prose.Count(trials, "epoch"), empty)
	}
}
