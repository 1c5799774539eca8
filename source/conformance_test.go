package source_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"kappa/internal/testkit"
	"kappa/source"
	"kappa/spike"
)

// samples holds the output of testdata/write_formats.py for 60 spikes.
const samples = "testdata/formats"

// sorters holds that of testdata/write_sorters.py.
const sorters = "testdata/sorters"

type formatCase struct {
	Path, Title, Labels string
	Options             source.Options
}

func formatCases(t testing.TB, dir string) (cases []formatCase) {
	text, err := os.ReadFile(filepath.Join(dir, "cases.json"))
	testkit.Must(t, err)
	testkit.Must(t, json.Unmarshal(text, &cases))
	return testkit.NotEmpty(t, cases)
}

func TestEveryFormatConforms(t *testing.T) {
	conform(t, samples)
	conform(t, sorters)
}

func TestFilesFreshFromTheSortersConform(t *testing.T) {
	t.Setenv("NUMBA_DISABLE_JIT", "1") // compiling pynapple would take longer than the test
	dir := t.TempDir()
	testkit.Python(t)("source/testdata/write_sorters.py", dir, "3000")
	conform(t, dir)
}

func TestFilesFreshFromTheRealToolsConform(t *testing.T) {
	dir := t.TempDir()
	testkit.Python(t)("source/testdata/write_formats.py", dir, "40000")
	conform(t, dir)
}

// conform is what every reader must do: be found without its name, give the same
// spikes in order each time, announce its units first, and stop when told to.
func conform(t *testing.T, dir string) {
	plain, err := read(t, filepath.Join(dir, "plain.csv"), source.Options{})
	testkit.Must(t, err)
	for _, c := range formatCases(t, dir) {
		t.Run(c.Path, func(t *testing.T) {
			path := filepath.Join(dir, c.Path)
			if !strings.Contains(c.Path, "/") && filepath.Ext(path) != "" {
				text, err := os.ReadFile(path)
				testkit.Must(t, err)
				path = testkit.WriteFile(t, t.TempDir(), "nameless", string(text))
			}
			got, err := read(t, path, c.Options)
			testkit.Must(t, err)
			if !slices.EqualFunc(got.spikes, plain.spikes, func(got, want string) bool {
				label, moment, _ := strings.Cut(want, "@")
				return got == fmt.Sprintf(c.Labels, label)+"@"+moment
			}) {
				t.Errorf("read %d spikes, starting %v; want %d, starting %v",
					len(got.spikes), got.spikes[:3], len(plain.spikes), plain.spikes[:3])
			}
			src, err := source.Open(t.Context(), path, c.Options)
			testkit.Must(t, err)
			testkit.Mentions(t, src.Info().Format, c.Title)
			last := plain.spikes[len(plain.spikes)-1]
			if c.Title == "Axion" { // a well has the span of its plate, in which another well fires at 9 s
				_, written, _ := strings.Cut(last, "@")
				own, err := time.ParseDuration(written)
				testkit.Must(t, err)
				last = "@" + spike.Time(max(own, 9*time.Second)).String()
			}
			testkit.Mentions(t, last, "@"+src.Info().Last.String())
			checkStops(t, src)
		})
	}
}

func checkStops(t *testing.T, src spike.Source) {
	errStop := errors.New("stop")
	if err := src.Stream(t.Context(), func(batch spike.Batch) error {
		if len(batch.NewUnits) != 3 {
			t.Errorf("the first batch announces %v", batch.NewUnits)
		}
		return errStop
	}); !errors.Is(err, errStop) || errors.Is(err, spike.ErrBadInput) {
		t.Errorf("the receiver's error became %v", err)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := src.Stream(cancelled, func(spike.Batch) error { return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gave %v", err)
	}
}

// isBinary picks the single files whose structure shows where they end.
func (c formatCase) isBinary() bool {
	return !strings.Contains(c.Path, "/") && !slices.Contains([]string{"", ".csv", ".tsv"}, filepath.Ext(c.Path))
}

func TestTruncatedFilesAreRefusedOrFlagged(t *testing.T) {
	checkTruncated(t, samples)
	checkTruncated(t, sorters)
}

func checkTruncated(t *testing.T, dir string) {
	for _, c := range slices.DeleteFunc(formatCases(t, dir), func(c formatCase) bool { return !c.isBinary() }) {
		path := filepath.Join(dir, c.Path)
		whole, err := os.ReadFile(path)
		testkit.Must(t, err)
		want, err := read(t, path, c.Options)
		testkit.Must(t, err)
		for size := 9; size < len(whole); size += 2 * (len(whole)/80 + 1) {
			got, err := read(t, testkit.WriteFile(t, t.TempDir(), "cut", string(whole[:size])), c.Options)
			if !errors.Is(err, spike.ErrBadInput) && !slices.Equal(got.spikes, want.spikes) &&
				!strings.Contains(got.notes, "truncated") {
				t.Errorf("%s cut to %d bytes: %d spikes, error %v", c.Path, size, len(got.spikes), err)
			}
		}
	}
}

func TestTrialsAndObservedTime(t *testing.T) {
	const ms = spike.Time(1e6)
	epochs := func(first, second string, lastStop *spike.Time) []spike.Epoch {
		return []spike.Epoch{
			{Start: 100 * ms, Stop: new(400 * ms), Condition: first},
			{Start: 700 * ms, Stop: lastStop, Condition: second},
		}
	}
	for _, c := range []struct {
		path    string
		options source.Options
		want    []spike.Epoch
	}{
		{"classic.nwb", source.Options{}, nil},
		{"classic.nwb", source.Options{Intervals: "trials"}, epochs("", "", nil)},
		{"latest.nwb", source.Options{Condition: "side"}, epochs("left", "right", nil)},
		{"ordered.nwb", source.Options{Condition: "correct"}, epochs("TRUE", "FALSE", nil)},
		{"ordered.nwb", source.Options{Condition: "tags"}, epochs("a+b", "", nil)},
		{"units.nex5", source.Options{Intervals: "trials"}, epochs("", "", new(900*ms))},
	} {
		src, err := source.Open(t.Context(), filepath.Join(samples, c.path), c.options)
		testkit.Must(t, err)
		got := src.Info().Coverage
		if !reflect.DeepEqual(got.Epochs, c.want) {
			t.Errorf("%s with %+v has the epochs %v", c.path, c.options, got.Epochs)
		}
		if text := fmt.Sprint(got.Observed["2"], got.Invalid); filepath.Ext(c.path) == ".nwb" &&
			text != "[{0s 0.5s} {0.6s 3s}] [{0.2s 0.25s}]" {
			t.Errorf("%s is observed and invalid in %s", c.path, text)
		}
	}
}

func TestQualitiesComeFromEachFormat(t *testing.T) {
	for path, want := range map[string]string{
		"latest.nwb": "map[1:mua 2:good 3:mua]",
		"ibl":        "map[1:good 2:mua 3:good]",
		"neuroscope": "map[4:1:mua 4:2:good 4:3:good]",
	} {
		c, err := read(t, filepath.Join(samples, path), source.Options{})
		if got := fmt.Sprint(c.qualities); err != nil || got != want {
			t.Errorf("%s has the qualities %s, error %v", path, got, err)
		}
	}
}

func TestWhatAFileCannotSayIsAskedFor(t *testing.T) {
	for _, c := range []struct {
		path    string
		options source.Options
		phrases []string
	}{
		{"fields.mat", source.Options{}, []string{"s.n1, s.n2, s.n3", "--variable"}},
		{"cells.mat", source.Options{Variable: "note"}, []string{`"note"`, "data"}},
		{"raster.mat", source.Options{}, []string{"--bin"}},
		{"sonata.h5", source.Options{Variable: "striatum"}, []string{"cortex", "thalamus"}},
		{"classic.nwb", source.Options{Intervals: "epochs"}, []string{`"trials"`}},
		{"classic.nwb", source.Options{Condition: "colour"}, []string{`"side"`}},
		{"plate_spike_list.csv", source.Options{Variable: "C3"}, []string{"--well", `"B2"`}},
		{"steps", source.Options{}, []string{"--sample-rate"}},
		{"v23.nev", source.Options{Variable: "2"}, []string{"1 segment"}},
		{"plain.csv", source.Options{Variable: "x"}, []string{"--variable"}},
		{"blocks.plx", source.Options{Intervals: "x"}, []string{"--epochs"}},
	} {
		checkRefused(t, filepath.Join(samples, c.path), c.options, append(c.phrases, c.path)...)
	}
}

func TestANEVClockThatRestartsMakesSegments(t *testing.T) {
	const headerBytes = 336 + 9*32
	path := filepath.Join(samples, "v23.nev")
	once, err := os.ReadFile(path)
	testkit.Must(t, err)
	want, err := read(t, path, source.Options{})
	testkit.Must(t, err)
	twice := testkit.WriteFile(t, t.TempDir(), "twice.nev", string(once)+string(once[headerBytes:]))
	checkRefused(t, twice, source.Options{}, "2 segments", "--variable")
	checkSpikes(t, twice, source.Options{Variable: "2"}, strings.Join(want.spikes, " "))
}
