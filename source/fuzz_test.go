package source_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"kappa/internal/testkit"
	"kappa/source"
	"kappa/spike"
)

// fuzz asks that any bytes, in a file of the given name, are read or refused as bad input.
func fuzz(f *testing.F, name string, options source.Options, seeds ...string) {
	for _, pattern := range seeds {
		paths, err := filepath.Glob(filepath.Join(samples, pattern))
		testkit.Must(f, err)
		for _, path := range testkit.NotEmpty(f, paths) {
			seed, err := os.ReadFile(path)
			testkit.Must(f, err)
			f.Add(seed)
		}
	}
	dir := f.TempDir()
	testkit.Must(f, os.CopyFS(dir, os.DirFS(filepath.Join(samples, "phy"))))
	f.Fuzz(func(t *testing.T, data []byte) {
		path := testkit.WriteFile(t, dir, name, string(data))
		if _, err := source.Open(t.Context(), path, options); err != nil && !errors.Is(err, spike.ErrBadInput) {
			t.Errorf("the error is not one of bad input: %v", err)
		}
	})
}

func FuzzNWB(f *testing.F)  { fuzz(f, "x", source.Options{Condition: "tags"}, "*.nwb") }
func FuzzHDF5(f *testing.F) { fuzz(f, "x", source.Options{}, "*.h5") }
func FuzzMATLAB(f *testing.F) {
	fuzz(f, "x", source.Options{Format: "matlab", Bin: time.Millisecond}, "*.mat")
}
func FuzzNEX(f *testing.F)     { fuzz(f, "x", source.Options{Intervals: "trials"}, "*.nex*") }
func FuzzPLX(f *testing.F)     { fuzz(f, "x", source.Options{Format: "plx"}, "*.plx") }
func FuzzNEV(f *testing.F)     { fuzz(f, "x", source.Options{Format: "nev"}, "*.nev") }
func FuzzArrow(f *testing.F)   { fuzz(f, "x", source.Options{}, "*.feather", "*.arrows") }
func FuzzParquet(f *testing.F) { fuzz(f, "x", source.Options{}, "*.parquet") }
func FuzzText(f *testing.F)    { fuzz(f, "x", source.Options{}, "*sv", "*.csv.gz", "nest3/*") }
func FuzzNumPy(f *testing.F) {
	fuzz(f, "spike_times.npy", source.Options{SampleRate: 30000}, "phy/*.npy")
}
