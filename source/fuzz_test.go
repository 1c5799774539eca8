package source_test

import (
	"archive/zip"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"kappa/internal/testkit"
	"kappa/source"
	"kappa/spike"
)

// fuzz asks that any bytes, in a file of the given name, are read or refused as bad input.
func fuzz(f *testing.F, name string, options source.Options, seeds ...string) {
	fuzzIn(f, "phy", name, name, options, seeds...)
}

// fuzzIn replaces one file in a copy of a sample folder, and opens the path `given` in that copy.
func fuzzIn(f *testing.F, folder, name, given string, options source.Options, seeds ...string) {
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
	testkit.Must(f, os.CopyFS(dir, os.DirFS(filepath.Join(samples, folder))))
	f.Fuzz(func(t *testing.T, data []byte) {
		testkit.WriteFile(t, dir, name, string(data))
		path := filepath.Join(dir, given)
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
func FuzzNEX(f *testing.F) { fuzz(f, "x", source.Options{Intervals: "trials"}, "*.nex*") }
func FuzzPLX(f *testing.F) { fuzz(f, "x", source.Options{Format: "plx"}, "*.plx") }
func FuzzNEV(f *testing.F) { fuzz(f, "x", source.Options{Format: "nev"}, "*.nev") }
func FuzzArrow(f *testing.F) {
	fuzz(f, "x", source.Options{}, "*.feather", "*.arrows", "../layouts/*.arrow")
}
func FuzzParquet(f *testing.F) { fuzz(f, "x", source.Options{}, "*.parquet", "../layouts/*.parquet") }
func FuzzText(f *testing.F)    { fuzz(f, "x", source.Options{}, "*sv", "*.csv.gz", "nest3/*") }
func FuzzNumPy(f *testing.F) {
	fuzz(f, "spike_times.npy", source.Options{SampleRate: 30000}, "phy/*.npy")
}

func FuzzNPZ(f *testing.F)   { fuzz(f, "x", source.Options{}, "../sorters/*.npz", "../layouts/*.npz") }
func FuzzExcel(f *testing.F) { fuzz(f, "x", source.Options{Format: "xlsx"}, "../layouts/*.xlsx") }
func FuzzMClust(f *testing.F) {
	fuzz(f, "x.t", source.Options{Format: "mclust"}, "../sorters/mclust*/*_1.*")
}

func FuzzMountainSort(f *testing.F) {
	fuzz(f, "firings.mda", source.Options{SampleRate: 30000}, "../sorters/*.mda")
}

func FuzzNeuralynx(f *testing.F) { fuzz(f, "x.nse", source.Options{}, "../sorters/n??/*") }

func FuzzCircus(f *testing.F) {
	fuzz(f, "x", source.Options{Format: "circus", SampleRate: 30000}, "../sorters/circus/rec/*")
}

func FuzzSorterStructs(f *testing.F) {
	fuzz(f, "x", source.Options{}, "../layouts/*.mat", "../sorters/clus/*")
}
func FuzzTetrodes(f *testing.F) { fuzz(f, "x", source.Options{}, "../layouts/*.plx") }

func FuzzSpikeInterface(f *testing.F) {
	fuzzIn(f, "../layouts/segments", "spikes.npy", ".", source.Options{}, "../layouts/segments/spikes.npy")
}

func FuzzOpenEphys(f *testing.F) {
	const recording = "../layouts/node/experiment1/recording1"
	fuzzIn(f, recording, "structure.oebin", ".", source.Options{}, recording+"/structure.oebin")
}

func FuzzTemplates(f *testing.F) {
	options := source.Options{SampleRate: 1000}
	fuzzIn(f, "../layouts/kilosort", "templates.npy", ".", options, "../layouts/kilosort*/templates.npy")
}

func FuzzPadded(f *testing.F) { fuzz(f, "x", source.Options{}, "../layouts/padded*") }

// fuzzAmong puts any bytes into a file beside others, and asks that they are read or refused as bad input.
func fuzzAmong(f *testing.F, others files, name string, read func(t *testing.T, dir string) error, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	dir := writeAll(f, others)
	f.Fuzz(func(t *testing.T, data []byte) {
		testkit.WriteFile(t, dir, name, string(data))
		if err := read(t, dir); err != nil && !errors.Is(err, spike.ErrBadInput) {
			t.Errorf("the error is not one of bad input: %v", err)
		}
	})
}

func openFolder(t *testing.T, dir string) error {
	_, err := source.Open(t.Context(), dir, source.Options{})
	return err
}

func FuzzFolderOfTrains(f *testing.F) {
	others := files{"a.txt": "0.5\n", "b.txt": "1.5\n"}
	fuzzAmong(f, others, "c.txt", openFolder, "time_s\n0,5\n1,5\n", "# x\n1 2 NaN", "\v")
}

func FuzzContinuedNeuralynx(f *testing.F) {
	fuzzAmong(f, files{"SE1.nse": electrodeFile(1)}, "SE1_0001.nse", openFolder, electrodeFile(2, 3))
}

func FuzzClusterLabels(f *testing.F) {
	others := files{
		"spike_times.npy":         goodTimes,
		"spike_clusters.npy":      npy("<i4", "(3,)", []int32{7, 200, 7}),
		"params.py":               "sample_rate = 30000.",
		"cluster_bc_unitType.tsv": "cluster_id\tbc_unitType\n7\tNOISE\n",
	}
	fuzzAmong(f, others, "cluster_info.tsv", openFolder, "cluster_id\tgroup\tdepth\tlabel\n7\tgood\t1,5\t0.33\r\r\n")
}

// FuzzTables gives the same bytes to the readers of trials, of units and of facts.
func FuzzTables(f *testing.F) {
	seeds := []string{"onset,duration,unit,session,depth\n0.5,1,a,b,3\n", "# start stop\n0 1 a\n", "0,1,2\n1,2,3"}
	for _, name := range []string{"_ibl_trials.intervals.npy", "events.parquet", "trials.xlsx"} {
		seed, err := os.ReadFile(filepath.Join(layouts, name))
		testkit.Must(f, err)
		seeds = append(seeds, string(seed))
	}
	fuzzAmong(f, nil, "x", func(_ *testing.T, dir string) error {
		path := filepath.Join(dir, "x")
		_, epochsErr := source.ReadEpochs(path, source.Options{})
		_, unitsErr := source.ReadCompanions("", path, source.Options{})
		_, factsErr := source.ReadFacts(path, source.Options{})
		for _, err := range []error{epochsErr, unitsErr} {
			if err != nil && !errors.Is(err, spike.ErrBadInput) {
				return err
			}
		}
		return factsErr
	}, seeds...)
}

// FuzzArchiveMember packs its bytes itself, since few changes to a whole archive get past the checksum.
func FuzzArchiveMember(f *testing.F) {
	f.Add(npy("<U1", "(3,)", []int32{'a', 'b', 'a'}))
	f.Add(`<worksheet><sheetData><row r="1"><c r="A1"><v>3</v></c>` +
		`<c r="B1"><v>0.5</v></c></row></sheetData></worksheet>`)
	book, err := zip.OpenReader(filepath.Join(layouts, "clock.xlsx"))
	testkit.Must(f, err)
	parts := files{}
	for _, member := range book.File {
		content, err := fs.ReadFile(book, member.Name)
		testkit.Must(f, err)
		parts[member.Name] = string(content)
	}
	testkit.Must(f, book.Close())
	delete(parts, "xl/theme/theme1.xml") // large, and of no use to a reader
	f.Fuzz(func(t *testing.T, data string) {
		parts["xl/worksheets/sheet1.xml"] = data
		members := parts
		if strings.HasPrefix(data, "\x93") {
			members = files{"times.npy": goodTimes, "units.npy": data}
		}
		_, err := source.Open(t.Context(), zipOf(t, members, 0), source.Options{})
		if err != nil && !errors.Is(err, spike.ErrBadInput) {
			t.Errorf("the error is not one of bad input: %v", err)
		}
	})
}
