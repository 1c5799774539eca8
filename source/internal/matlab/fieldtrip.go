package matlab

import (
	"strconv"

	"kappa/internal/fault"
	"kappa/source/internal/scan"
	"kappa/spike"
)

// isFieldTrip recognises ft_datatype_spike with trials: each unit has its times from the trigger in a cell
// of `time`, and their trials in a cell of `trial`.
func isFieldTrip(r record) bool {
	return r.get("time").kind == cell && r.get("trial").kind == cell && r.get("trialtime").hasTwoColumns()
}

func deliverFieldTrip(r record, file string, options scan.Options, sink *scan.Sink) error {
	place := file + ", " + r.path("trialtime")
	sink.Assume("%s holds FieldTrip's spikes by trial.", r.path("time"))
	clock, err := sink.Clock(file, options, "s")
	if err != nil {
		return err
	}
	bounds, err := r.get("trialtime").floats()
	if err != nil {
		return err
	}
	count := len(bounds) / 2
	axis, err := newTrialAxis(place, bounds[:count], bounds[count:], clock, sink)
	if err != nil {
		return err
	}
	if err := addConditions(r, file, options, axis.epochs); err != nil {
		return err
	}
	if err := warnOfOverlap(r.get("sampleinfo"), sink); err != nil {
		return err
	}
	times := r.get("time").children
	trials := r.get("trial").children
	if len(trials) != len(times) {
		return scan.Damaged(place, "it has times for %d units and trials for %d", len(times), len(trials))
	}
	labels, err := fieldTripLabels(r, len(times))
	if err != nil {
		return err
	}
	leaves := make([]leaf, len(times))
	for u := range times {
		if !times[u].isNumericVector() || !trials[u].isNumericVector() || times[u].length() != trials[u].length() {
			return scan.Damaged(file+", unit "+labels[u], "its time and trial are not vectors of one length")
		}
		leaves[u] = leaf{value: times[u], holder: r}
	}
	cells, err := findCellIDs(leaves)
	if err != nil {
		return err
	}
	for u, label := range sink.Distinct(labels) {
		own, numbers, err := openBoth(times[u].all, trials[u].all)
		if err != nil {
			return err
		}
		own.Name = file + ", unit " + label
		numbers.Name = own.Name
		add := func(t spike.Time, unit uint32) error { return axis.add(t, unit, numbers) }
		if err := cells.eachSpike(u, own, spike.Unit{Label: label}, clock, sink, add); err != nil {
			return err
		}
	}
	axis.finish()
	return nil
}

func fieldTripLabels(r record, units int) ([]string, error) {
	labels, err := r.get("label").strings()
	if len(labels) != units {
		labels = make([]string, units)
	}
	for u := range labels {
		if labels[u] == "" {
			labels[u] = strconv.Itoa(u + 1)
		}
	}
	return labels, err
}

// addConditions takes the column of trialinfo that --condition gives by its number.
func addConditions(r record, file string, options scan.Options, epochs []spike.Epoch) error {
	_, err := scan.Choose(file, "intervals table", "--intervals", options.Intervals, []string{"trials"})
	if err != nil {
		return err
	}
	if options.Condition == "" {
		return nil
	}
	info := r.get("trialinfo")
	if info.kind != numeric || info.shape[0] != int64(len(epochs)) {
		return fault.Input("%s: it has no matrix trialinfo with a row for each trial; leave out --condition", file)
	}
	column, err := strconv.ParseInt(options.Condition, 10, 64)
	if err != nil || column < 1 || column > info.shape[1] {
		return fault.Input("%s: --condition takes a column of trialinfo, by its number from 1 to %d",
			file, info.shape[1])
	}
	values, err := info.column(column - 1)
	if err != nil {
		return err
	}
	conditions, err := values.Strings()
	for trial, condition := range conditions {
		if condition != "NaN" {
			epochs[trial].Condition = condition
		}
	}
	return err
}

// warnOfOverlap looks at where the trials lay in the recording, if the struct says.
func warnOfOverlap(sampleinfo *value, sink *scan.Sink) error {
	if !sampleinfo.hasTwoColumns() {
		return nil
	}
	edges, err := sampleinfo.floats()
	starts := edges[:len(edges)/2]
	stops := edges[len(edges)/2:]
	for trial := 1; trial < len(starts); trial++ {
		if starts[trial] < stops[trial-1] && starts[trial-1] < stops[trial] {
			sink.Warn("Some trials overlap in the recording (sampleinfo), so their spikes count twice and errors " +
				"come out too small. Cut them shorter, with --trial-window or in FieldTrip.")
		}
	}
	return err
}
