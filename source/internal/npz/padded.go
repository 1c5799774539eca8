package npz

import (
	"slices"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/internal/vocabulary"
	"kappa/source/internal/array"
	"kappa/source/internal/foreign"
	"kappa/source/internal/numpy"
	"kappa/source/internal/scan"
)

// Matrix is a single .npy file with the spike times of one unit in each row or column, padded with NaN.
var Matrix = scan.Format{
	Names:     []string{"npy"},
	Title:     "NumPy matrix",
	Recognise: numpy.Is,
	Scan:      readMatrix,
}

func readMatrix(path string, options scan.Options, sink *scan.Sink) error {
	var files numpy.Files
	defer files.Release()
	a, err := files.Open(path)
	if err != nil {
		return err
	}
	trains, err := paddedTrains(a)
	if err != nil {
		return err
	}
	if trains == nil {
		return fault.Input("%s: it is no matrix with rising times in each row or column, padded with NaN; "+
			"give the sorter's folder, or load the spikes in Python and %s", path, foreign.PythonRoute)
	}
	clock, err := sink.Clock(path, options, "")
	if err != nil {
		return err
	}
	return trains.Deliver(0, clock, sink)
}

// paddedTrains returns nil unless the array is a matrix of trains, and shows that by its padding.
func paddedTrains(a *numpy.Array) (*array.Padded, error) {
	if len(a.Shape) != 2 || !a.IsFloat() || a.IsVector() {
		return nil, nil
	}
	open := func() (*array.Vector, error) { return a.Numbers(0) }
	matrix := array.Matrix{Name: a.Name, Rows: a.Shape[0], Columns: a.Shape[1], ByColumn: a.Fortran, Open: open}
	trains, err := matrix.AsTrains()
	if trains == nil || trains.Padding != "NaN" {
		return nil, err
	}
	return trains, nil
}

// readPadded reports whether the archive's spikes are a padded matrix: the array that --time-column names,
// the one that is named as times, or its only one.
func (r reader) readPadded() (bool, error) {
	names := slices.DeleteFunc(slices.Clone(r.Names), func(name string) bool { return len(r.Arrays[name].Shape) == 0 })
	switch {
	case r.options.TimeColumn != "":
		names = slices.DeleteFunc(names, func(name string) bool { return name != r.options.TimeColumn })
	case len(names) > 1:
		names = slices.DeleteFunc(names, func(name string) bool { return !timeName.MatchString(name) })
	}
	if len(names) != 1 || r.options.UnitColumn != "" {
		return false, nil
	}
	a := r.Arrays[names[0]]
	trains, err := paddedTrains(a)
	if trains == nil {
		return false, err
	}
	r.sink.Assume("The spikes are those of the matrix %s.", prose.Quote(names[0]))
	clock, err := r.clock(vocabulary.TimeUnit(names[0]), a)
	if err != nil {
		return true, err
	}
	return true, trains.Deliver(0, clock, r.sink)
}
