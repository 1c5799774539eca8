package source_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"kappa/internal/testkit"
	"kappa/source"
	"kappa/spike"
)

// layouts holds the output of testdata/write_layouts.py.
const layouts = "testdata/layouts"

// describe lists the units as label(quality name channel group region depth), and then the epochs and observed time.
func describe(t *testing.T, path string, options source.Options) (units, coverage string) {
	t.Helper()
	src, err := source.Open(t.Context(), path, options)
	testkit.Must(t, err)
	var listed, times []string
	var label string
	testkit.Must(t, src.Stream(t.Context(), func(batch spike.Batch) error {
		for _, u := range batch.NewUnits {
			depth := ""
			if u.DepthUM != nil {
				depth = fmt.Sprint(*u.DepthUM)
			}
			known := strings.Join([]string{u.Quality, u.Name, u.Channel, u.Group, u.Region, depth}, ",")
			listed = append(listed, u.Label+"("+strings.TrimRight(known, ",")+")")
			label = u.Label
		}
		return nil
	}))
	for _, epoch := range src.Info().Coverage.Epochs {
		times = append(times, fmt.Sprintf("trial%s %v-%v", epoch.Condition, epoch.Start, *epoch.Stop))
	}
	for _, interval := range src.Info().Coverage.Observed[label] {
		times = append(times, fmt.Sprintf("%v-%v", interval.Start, interval.Stop))
	}
	slices.Sort(listed)
	return strings.Join(listed, " "), strings.Join(times, " ")
}

type layoutCase struct {
	path                          string
	options                       source.Options
	spikes, units, coverage, says string
}

const (
	paddedSpikes = "4@0.25s 1@0.5s 2@1s 1@1.5s 4@2s 1@2.5s"
	regionSpikes = "CA1:0@0.5s V1:0@1s V1:1@1.5s"
)

var layoutCases = []layoutCase{
	{
		path: "fieldtrip.mat", options: source.Options{Condition: "2"},
		spikes: "a@0.25s a@1.999999999s a@2.5s b@3s", units: "a() b()",
		coverage: "trial7 0s-2s trial8 2s-3.5s", says: "left out: 1",
	},
	{
		path: "ums.mat", spikes: "4@0.5s 9@2.25s 4@2.75s", units: "4(good) 9(noise)",
		coverage: "trial 0s-2s trial 2s-3s", says: "2 trials",
	},
	{
		path: "ums-no-durations.mat", spikes: "4@0.5s 9@2.25s 4@2.75s", units: "4(good) 9(noise)",
		coverage: "0s-0.500000001s 2s-2.750000001s", says: "restarts in each of the 2 trials",
	},
	{
		path: "explorer.mat", options: source.Options{SampleRate: 30000, UnitColumn: "cluID"},
		spikes: "1@0.5s 2@1s 1@1.5s", units: "1(,14,5,1,CA1) 2(,27,40,2,Área)", says: "--unit-column has no effect",
	},
	{path: "records.mat", spikes: "1@0.5s 2@1s 1@1.5s", units: "1(,,,,V1,120) 2(,,,,V2,80)"},
	{path: "unknown-ids.mat", spikes: "1@0.5s 1@1s 1@1.5s", units: "1()", says: "who has a value for each"},
	{
		path: "segments", spikes: "a@0.5s b@1.5s a@3.25s", units: "a(good,,,0,CA1) b(mua,,,1,DG)",
		coverage: "0s-1.500000001s 3s-3.250000001s", says: "2 segments",
	},
	{
		path: "segments.npz", spikes: "a@0.5s b@1.5s a@3.25s", units: "a() b()",
		coverage: "0s-1.500000001s 3s-3.250000001s",
	},
	{path: "segments.npz", options: source.Options{Variable: "2"}, spikes: "a@0.25s", units: "a() b()"},
	{path: "support.npz", spikes: "3@0.5s 3@6s", units: "3()", coverage: "0s-2.000000001s 5s-6.000000001s"},
	{
		path: "described.npz", spikes: "7@0.5s 3@1s 7@1.5s", units: "3(,,,,,20.5) 7(,,,,,40)",
		says: `"trial" is not used`,
	},
	{
		path: "kilosort", options: source.Options{SampleRate: 1000, TimeColumn: "x"},
		spikes: "0@0.5s 1@1s 5@1.5s", units: "0(,,7,1,,60) 1(,,4,0,,20) 5()", says: "--time-column has no effect",
	},
	{
		path: "kilosort-matlab", options: source.Options{SampleRate: 1000},
		spikes: "0@0.5s 1@1s 5@1.5s", units: "0(,,7,1,,60) 1(,,4,0,,20) 5()",
	},
	{path: "probe00", spikes: "1@0.5s", units: "1(,,2,,CCF 382,60)", says: "pykilosort"},
	{path: "probe00", options: source.Options{Variable: "."}, spikes: "0@9s", units: "0()", says: "outdated"},
	{path: "probe00/spikes.times.npy", spikes: "0@9s", units: "0()", says: "iblsorter"},
	{
		path: "node", options: source.Options{Variable: "experiment1"},
		spikes: "E1:0@1.05s E1:0@5.05s", units: "E1:0(unsorted,,,E1)", coverage: "1s-1.1s 5s-5.1s",
	},
	{
		path: "node", options: source.Options{Variable: "experiment1/recording2"},
		spikes: "E1:0@5.05s", units: "E1:0(unsorted,,,E1)", coverage: "5s-5.1s",
	},
	{path: "ibl.nwb", spikes: "0@0.5s 1@1.5s", units: "0(good,17,11,shank0,CA1,20) 1(mua,4,,shank1,CA1)"},
	{
		path: "ibl.nwb", options: source.Options{UnitColumn: "ks2_label,unit_name"},
		spikes: "mua:17@0.5s good:4@1.5s", units: "good:4(mua,4,,shank1,CA1) mua:17(good,17,11,shank0,CA1,20)",
	},
	{
		path: "wires.plx", spikes: "ch1#1@0.5s ch5#1@0.5s ch1#1@1.5s",
		units: "ch1#1(sorted,,1,1) ch5#1(sorted,,5,2)", says: "Trodalness",
	},
	{
		path: "sorted-channels.mat", options: source.Options{Variable: "spike.timestamp"},
		spikes: "1:1@0.5s 1:2@1s 1:0@1.5s 2:1@2s",
		units:  "1:0(unsorted,,a) 1:1(sorted,,a) 1:2(sorted,,a) 2:1(sorted,,b)",
	},
	{
		path: "sorted-trials.mat", spikes: "a:1@0.5s b:1@0.75s a:2@1.25s a:0@1.5s", says: "spike.unit",
		units: "a:0(unsorted,,a) a:1(sorted,,a) a:2(sorted,,a) b:1(sorted,,b)", coverage: "trial 0s-1s trial 1s-2s",
	},
	{path: "numbered-spikes.mat", spikes: "1@0.5s 2@1s 1@1.5s", units: "1() 2()"},
	{path: "rat.cell_metrics.cellinfo.mat", spikes: "1@0.5s 2@1s 1@1.5s", units: "1(good) 2(noise)", says: "tags.Bad"},
	{path: "rat.spikes.cellinfo.mat", spikes: "1@0.5s 2@1s 1@1.5s", units: "1(good) 2(noise)", says: "cell_metrics"},
	{path: "early-tags.mat", spikes: "1@0.5s 2@1s 1@1.5s", units: "1(noise) 2()"},
	{
		path: "by-trial.mat", options: source.Options{Variable: "spikes{unit}{trial}"},
		spikes: "1@0.1s 2@0.2s 1@0.9s 2@2.3s 2@2.4s 1@2.5s", units: "1() 2()",
		coverage: "trial 0.1s-0.900000001s trial 1.1s-1.900000001s trial 2.1s-2.900000001s",
	},
	{path: "padded-rows.mat", spikes: paddedSpikes, units: "1() 2() 3() 4()", says: "Each row"},
	{path: "padded-columns.mat", spikes: paddedSpikes, units: "1() 2() 3() 4()", says: "Each column"},
	{path: "padded-zeros.mat", spikes: "1@0.5s 2@1.25s 1@1.5s 1@2.5s", units: "1() 2()", says: "padded with zeros"},
	{path: "padded.npy", spikes: "3@0.25s 0@0.5s 1@1s 0@1.5s 3@2s 0@2.5s", units: "0() 1() 2() 3()"},
	{path: "padded.npz", spikes: "3@0.25s 0@0.5s 1@1s 0@1.5s 3@2s 0@2.5s", units: "0() 1() 2() 3()"},
	{path: "polars.arrow", spikes: regionSpikes, units: "CA1:0(,,,,CA1) V1:0(,,,,V1) V1:1(,,,,V1)"},
	{path: "durations.parquet", spikes: regionSpikes, units: "CA1:0(,,,,CA1) V1:0(,,,,V1) V1:1(,,,,V1)"},
	{
		path: "session", options: source.Options{Condition: "choice"},
		spikes: "3@0.75s", units: "3()", coverage: "trial-1 0.5s-1s trial 2s-3s",
	},
	{path: "trodes.plx", spikes: "ch1#1@0.5s ch5#1@0.5s ch1#1@1.5s", units: "ch1#1(sorted,,1) ch5#1(sorted,,5)"},
}

func TestTheRightPartOfAFileIsRead(t *testing.T) {
	for _, c := range layoutCases {
		t.Run(c.path, func(t *testing.T) {
			path := filepath.Join(layouts, c.path)
			testkit.Mentions(t, checkSpikes(t, path, c.options, c.spikes).notes, c.says)
			units, coverage := describe(t, path, c.options)
			if units != c.units || coverage != c.coverage {
				t.Errorf("units %q and coverage %q, want %q and %q", units, coverage, c.units, c.coverage)
			}
		})
	}
}

func TestDoubtfulLayoutsAreWarnedOf(t *testing.T) {
	for path, phrase := range map[string]string{
		"by-trial.mat":     "--variable 'spikes{unit}{trial}'",
		"fieldtrip.mat":    "overlap",
		"no-trialtime.mat": "spike.trial is not used",
		"clock.xlsx":       "86400",
	} {
		c, err := read(t, filepath.Join(layouts, path), source.Options{})
		testkit.Must(t, err)
		testkit.Mentions(t, c.notes, phrase)
	}
}

func TestUnreadableLayoutsAreRefused(t *testing.T) {
	for _, c := range []struct {
		path    string
		options source.Options
		phrases []string
	}{
		{"node", source.Options{}, []string{"--variable", "experiment2"}},
		{"segments", source.Options{Variable: "0"}, []string{"2 segments", "from 1"}},
		{"fieldtrip.mat", source.Options{Condition: "side"}, []string{"trialinfo", "1 to 2"}},
		{"explorer.mat", source.Options{Intervals: "trials"}, []string{"--epochs"}},
		{"ibl.nwb", source.Options{UnitColumn: "name"}, []string{`"unit_name"`}},
		{"formula.xlsx", source.Options{}, []string{"B2", "no stored value"}},
		{"listed.npz", source.Options{}, []string{"unit_ids", "list of units"}},
		{"pickled.npz", source.Options{}, []string{"pickled", "kappa.analyze"}},
		{"mcs.h5", source.Options{}, []string{"MCS", "kappa.analyze"}},
		{"maxwell.h5", source.Options{}, []string{"MaxWell", "kappa.analyze"}},
	} {
		checkRefused(t, filepath.Join(layouts, c.path), c.options, c.phrases...)
	}
}

func TestFormatsThatAreNotReadPointToPython(t *testing.T) {
	for _, c := range []struct{ file, content, give, name string }{
		{"rat.1", "trial_date Friday, 15 Aug 2014\r\n", "rat.1", "Axona"},
		{"rat.set", "trial_date Friday, 15 Aug 2014\r\n", ".", "Axona"},
		{"nameless", "\xfe\x00\x00\x00\x00\x00\x00\x00\x00\x00PLEXON", "nameless", "PL2"},
		{"a.nwb.zarr/.zgroup", "{}", "a.nwb.zarr", "NWB in Zarr"},
		{"plate.mcd", "MCSSTRM \x00", "plate.mcd", "MCS"},
	} {
		dir := t.TempDir()
		testkit.Must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, c.file)), 0o700))
		testkit.WriteFile(t, dir, c.file, c.content)
		checkRefused(t, filepath.Join(dir, c.give), source.Options{}, c.name, "kappa.analyze")
	}
}

// zipOf packs files, and may let the archive claim another size for each.
func zipOf(t *testing.T, members files, claim uint64) string {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for name, content := range members {
		create := archive.CreateHeader
		header := &zip.FileHeader{Name: name, Method: zip.Deflate}
		if claim != 0 {
			create = archive.CreateRaw
			header.UncompressedSize64 = claim
			header.CompressedSize64 = uint64(len(content))
		}
		w, err := create(header)
		testkit.Must(t, err)
		_, err = w.Write([]byte(content))
		testkit.Must(t, err)
	}
	testkit.Must(t, archive.Close())
	return testkit.WriteFile(t, t.TempDir(), "archive", packed.String())
}

func TestArchivesThatExpandWithoutBoundAreRefused(t *testing.T) {
	const count = 20 << 20
	zeros := npy("|u1", fmt.Sprintf("(%d,)", count), make([]byte, count))
	checkRefused(t, zipOf(t, files{"times.npy": zeros, "units.npy": zeros}, 0), source.Options{}, "200 times its size")
	checkRefused(t, zipOf(t, files{"xl/workbook.xml": "x"}, 1<<50), source.Options{}, "200 times its size")
}

func TestDamageInsideAnArchiveIsFound(t *testing.T) {
	whole, err := os.ReadFile(filepath.Join(layouts, "described.npz"))
	testkit.Must(t, err)
	const half, quarter = "\x00\x00\x00\x00\x00\x00\xe0\x3f", "\x00\x00\x00\x00\x00\x00\xd0\x3f"
	changed := testkit.WriteFile(t, t.TempDir(), "x.npz", strings.Replace(string(whole), half, quarter, 1))
	checkRefused(t, changed, source.Options{}, "checksum")

	cutShort := files{"xl/workbook.xml": "<workbook/>", "xl/worksheets/sheet1.xml": "<worksheet><sheetData><row>"}
	checkRefused(t, zipOf(t, cutShort, 0), source.Options{}, "sheet1.xml", "truncated")
}

func TestAbsurdSizesInAHeaderAreRefused(t *testing.T) {
	const doubles, twoWideSizes = "\xf9\xff\xff\xff\x08\x00\x00\x00", "\xfe\xff\xff\xff"
	sizes := "\x03\x00\x00\x00\x00\x00\x00\x00" + "\xff\xff\xff\xff\xff\xff\xff\x7f"
	mda := testkit.WriteFile(t, t.TempDir(), "firings.mda", doubles+twoWideSizes+sizes)
	checkRefused(t, mda, source.Options{}, "promises")

	header := "######## Neuralynx\r\n-RecordSize 99999999999\r\n" + strings.Repeat("\x00", 1<<14)
	ntt := testkit.WriteFile(t, t.TempDir(), "TT1.ntt", header)
	checkRefused(t, ntt, source.Options{}, "not a Neuralynx file of spikes")

	dir := t.TempDir()
	testkit.Must(t, os.CopyFS(dir, os.DirFS(filepath.Join(layouts, "segments"))))
	info := `{"sampling_frequency": 1000, "unit_ids": ["a", "b"], "num_segments": 1000000000000}`
	testkit.WriteFile(t, dir, "numpysorting_info.json", info)
	checkRefused(t, dir, source.Options{}, "claims")
}
