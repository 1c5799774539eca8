package source_test

import (
	"encoding/binary"
	"fmt"
	"maps"
	"path/filepath"
	"testing"

	"kappa/internal/testkit"
	"kappa/source"
)

// npy encodes values as a version 1 .npy file.
func npy(descr, shape string, values any) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %s, }\n", descr, shape)
	var order binary.ByteOrder = binary.LittleEndian
	if descr[0] == '>' {
		order = binary.BigEndian
	}
	data, err := binary.Append(
		append(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header))), header...),
		order,
		values,
	)
	if err != nil {
		panic(err)
	}
	return string(data)
}

type files map[string]string

var goodTimes = npy("<i8", "(3,)", []int64{-30, 1290, 3000})

// folder writes a valid folder with some files changed; "" removes one.
func folder(t *testing.T, changes files) string {
	all := files{
		"spike_times.npy":    goodTimes,
		"spike_clusters.npy": npy("<i4", "(3,)", []int32{7, 200, 7}),
		"params.py":          "dat_path = 'C:\\x.bin'\r\nsample_rate = 30000. # Hz",
	}
	maps.Copy(all, changes)
	dir := t.TempDir()
	for name, content := range all {
		if content != "" {
			testkit.WriteFile(t, dir, name, content)
		}
	}
	return dir
}

const folderSpikes = "7@-0.001s 200@0.043s 7@0.1s"

func TestFoldersOfEverySorterVersion(t *testing.T) {
	for name, changes := range map[string]files{
		"Kilosort 4": nil,
		"columns": {
			"spike_times.npy":    npy("<u8", "(3, 1)", []int64{-30, 1290, 3000}),
			"spike_clusters.npy": npy("<u4", "(3L, 1L)", []uint32{7, 200, 7}),
		},
		"row, narrow": {
			"spike_times.npy":    npy(">i2", "(1, 3)", []int16{-30, 1290, 3000}),
			"spike_clusters.npy": npy("|u1", "(3,)", []uint8{7, 200, 7}),
		},
		"floats": {
			"spike_times.npy":    npy("<f8", "(3,)", []float64{-30, 1290, 3000}),
			"spike_clusters.npy": npy("<f4", "(3,)", []float32{7, 200, 7}),
		},
		"unsorted":    {"spike_times.npy": npy("<i8", "(3,)", []int64{3000, 1290, -30})},
		"templates":   {"spike_clusters.npy": "", "spike_templates.npy": npy("<u2", "(3,)", []uint16{7, 200, 7})},
		"MATLAB rate": {"params.py": "# sample_rate = 1\nsample_rate=3.000000e+04\n"},
	} {
		t.Run(name, func(t *testing.T) { checkSpikes(t, folder(t, changes), source.Options{}, folderSpikes) })
	}
	checkSpikes(t, filepath.Join(folder(t, nil), "spike_times.npy"), source.Options{}, folderSpikes)
}

func TestTheFlagOverrulesParamsAndSaysSo(t *testing.T) {
	c := checkSpikes(t, folder(t, files{"params.py": "sample_rate = 25000"}), source.Options{SampleRate: 30000},
		folderSpikes)
	testkit.Mentions(t, c.notes, "25000 Hz", "overrules")
}

func TestACuratorsLabelsComeFirst(t *testing.T) {
	const automatic = "cluster_id\tKSLabel\r\n7\tgood\r\n200\tmua\r\n"
	for want, changes := range map[string]files{
		" ":              nil,
		"good mua":       {"cluster_group.tsv": automatic},
		"noise unsorted": {"cluster_KSLabel.tsv": automatic, "cluster_group.tsv": "cluster_id\tgroup\n7\tnoise\n"},
		"unsorted good": {
			"cluster_group.tsv": automatic,
			"cluster_info.tsv":  "id\tKSLabel\tgroup\n7\tgood\t\n200\tmua\tGood\n",
		},
	} {
		c := checkSpikes(t, folder(t, changes), source.Options{}, folderSpikes)
		if got := c.qualities["7"] + " " + c.qualities["200"]; got != want {
			t.Errorf("qualities %q, want %q", got, want)
		}
	}
}

func TestBadFoldersAreRefused(t *testing.T) {
	for name, c := range map[string]struct {
		changes files
		phrases []string
	}{
		"no rate":      {files{"params.py": ""}, []string{"--sample-rate"}},
		"code as rate": {files{"params.py": "sample_rate = rate()"}, []string{"params.py", "--sample-rate"}},
		"no times":     {files{"spike_times.npy": ""}, []string{"no spike_times.npy"}},
		"no clusters":  {files{"spike_clusters.npy": ""}, []string{"spike_clusters.npy"}},
		"unequal": {
			files{"spike_clusters.npy": npy("<i4", "(1,)", []int32{7})},
			[]string{"3 values", "same sorting"},
		},
		"matrix": {files{"spike_times.npy": npy("<i8", "(2, 2)", make([]int64, 4))}, []string{"shape"}},
		"absurd size": {
			files{"spike_times.npy": npy("<i8", "(99999999999999999999999,)", []int64{1})},
			[]string{"truncated"},
		},
		"pickled": {files{"spike_times.npy": npy("|O", "(3,)", []int64{1})}, []string{"vector of numbers"}},
		"seconds": {
			files{"spike_times.npy": npy("<f8", "(3,)", []float64{1, 1.5, 2})},
			[]string{"index 1", "--time-unit"},
		},
		"bad cluster": {
			files{"spike_clusters.npy": npy("<f8", "(3,)", []float64{1, 1.5, 2})},
			[]string{"index 1", "whole number"},
		},
		"bad label": {
			files{"cluster_group.tsv": "cluster_id\tgroup\nx\tgood\n"},
			[]string{"cluster_group.tsv", "line 2"},
		},
		"no spikes": {
			files{
				"spike_times.npy":    npy("<i8", "(0,)", []int64{}),
				"spike_clusters.npy": npy("<i4", "(0,)", []int32{}),
			},
			[]string{"no spikes"},
		},
	} {
		t.Run(name, func(t *testing.T) { checkRefused(t, folder(t, c.changes), source.Options{}, c.phrases...) })
	}
	for size := 1; size < len(goodTimes); size++ {
		checkRefused(t, folder(t, files{"spike_times.npy": goodTimes[:size]}), source.Options{}, "spike_times.npy",
			"copy it again")
	}
}

func TestTPrimesTimesAreReadIfTheyFitTheSorting(t *testing.T) {
	const name = "spike_times_sec_adj.npy"
	dir := folder(t, files{name: npy("<f8", "(3,)", []float64{1, 2, 3})})
	checkSpikes(t, dir, source.Options{}, "7@1s 200@2s 7@3s")
	own := checkSpikes(t, filepath.Join(dir, "spike_times.npy"), source.Options{}, folderSpikes)
	testkit.Mentions(t, own.notes, name, "not used")
	stale := checkSpikes(t, folder(t, files{name: npy("<f8", "(1,)", []float64{1})}), source.Options{}, folderSpikes)
	testkit.Mentions(t, stale.notes, "another sorting")
}

func TestPhysTablesDescribeTheClusters(t *testing.T) {
	dir := folder(t, files{
		"cluster_info.tsv": "cluster_id\tch\tdepth\tgroup\tsh\n" +
			"7\t12\t140.0\tunsorted\t0\n200\t3\t\tunsorted\t0\n",
		"cluster_KSLabel.tsv":       "cluster_id\tKSLabel\n7\tgood\n200\tmua\n",
		"cluster_channel_group.tsv": "cluster_id\tchannel_group\n7\t2\n",
		"cluster_si_unit_ids.tsv":   "cluster_id\tsi_unit_id\n7\tu1\n200\tu2\n",
	})
	got, _ := describe(t, dir, source.Options{})
	if want := "200(mua,u2,3,0) 7(good,u1,12,2,,140)"; got != want {
		t.Errorf("units %q, want %q", got, want)
	}
}

func TestAdjustedTimesMayBeSampleNumbers(t *testing.T) {
	for want, adjusted := range map[string]string{
		"7@1s 200@1.044s 7@1.101s":       npy("<u8", "(3,)", []int64{30000, 31320, 33030}),
		"7@1s 200@1.044s 7@1.101016667s": npy("<f8", "(3,)", []float64{30000, 31320, 33030.5}),
		"7@1s 200@1.044s 7@1.102s":       npy("<f8", "(3,)", []float64{1, 1.044, 1.102}),
	} {
		checkSpikes(t, folder(t, files{"spike_times_adj.npy": adjusted}), source.Options{}, want)
	}
	dir := folder(t, files{"spike_times_adj.npy": npy("<f8", "(3,)", []float64{1000, 1044, 1101.5})})
	testkit.Mentions(t, checkSpikes(t, dir, source.Options{}, "7@1000s 200@1044s 7@1101.5s").notes, "neither")
	checkSpikes(t, dir, source.Options{TimeUnit: "ms"}, "7@1s 200@1.044s 7@1.1015s")
}
