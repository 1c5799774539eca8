package latentfamily

import (
	"fmt"
	"hash/fnv"
	"os"
	"reflect"
	"testing"
	"time"

	"kappa/internal/memory"
	"kappa/internal/testkit"
	"kappa/model"
	"kappa/model/latent"
)

func TestAFileReadsBackAsItsModel(t *testing.T) {
	want := &latent.Model{
		Counts: [][]float64{{0.75, 0.25}, {0.5, 0, 0.5}},
		Echo:   []float64{-0.1, 0},
		Inputs: []latent.Input{
			{Shared: [][]float64{{0.5, 0}}, Delayed: [][]float64{{0, -0.4}}},
			{Tau: 4, Shared: [][]float64{{0.1, 0.2}, {0.3, -0.3}}},
			{Tau: 128, Private: []float64{0, 0.3}},
		},
	}
	text, err := encode(want, []model.Unit{{Label: "a"}, {Label: "b"}}, 5*time.Millisecond)
	testkit.Must(t, err)
	parsed, err := Family{}.Parse(text)
	testkit.Must(t, err)
	if !reflect.DeepEqual(parsed.Predictor, want) || parsed.Bin != 5*time.Millisecond || parsed.Labels[1] != "b" {
		t.Errorf("read %+v from\n%s", parsed.Predictor, text)
	}
}

func TestARateGivesPoissonCounts(t *testing.T) {
	parsed, err := Family{}.Parse([]byte("bin = '100ms'\nrate = [0, 7, 9000]"))
	testkit.Must(t, err)
	all := []int{0, 1, 2}
	predicted, err := parsed.Predict(t.Context(), model.Query{Bin: 0.1, Pairs: all, Triplets: all})
	testkit.Must(t, err)
	for i, mean := range []float64{0, 0.7, 900} {
		for order, got := range []float64{predicted.Mean[i], predicted.Pair(i, i), predicted.Triplet(i, i, i)} {
			testkit.Tolerance{Rel: 1e-6}.Check(t, fmt.Sprint("order ", order+1), got, mean)
		}
	}
}

func TestBadFilesAreRefusedByKey(t *testing.T) {
	const head = "bin = '20ms'\nunits = 2\n"
	const input = head + "rate = 5\n[[input]]\n"
	for text, want := range map[string]string{
		"units = 2\nrate = 5":                  "bin: ",
		"bin = '20ms'\nrate = 5":               "units: give their number",
		"bin = '20ms'\nunits = 5000\nrate = 5": "units: 5000 is out of range",
		head:                                   "rate: give either",
		"bin = '10us'\ncounts = [[0, 0, 1.0]]": "row 1 gives 2e+05 Hz",
		head + "rate = -1":                     "rate: -1 is out of range",
		head + "counts = [[1.0]]":              "counts: there are 1 rows",
		head + "counts = [[1.0], [0.5, 0.4]]":  "row 2 adds up to 0.9",
		head + "counts = [[1.0], []]":          "row 2 adds up to 0",
		head + "counts = [[1.0], [nan]]":       "counts: NaN",
		head + "rate = 5\necho = [0.1]":        "echo: there are 1 values",
		input + "tau = 'soon'":                 "input 1: tau: ",
		input + "shared = [[0.1]]":             "input 1: shared: there are 1 values",
		input + "shared = [0.8, 0.8]":          `unit "0" add up to 1.28`,
		input + "delayed = [0.1]":              "delayed: it has 1 sources, and shared has 0",
		input + "tau = '1s'\ndelayed = [0.1]":  "delayed: it needs a tau of 0",
		input + "weight = 0.1":                 "weight",
	} {
		_, err := Family{}.Parse([]byte(text))
		testkit.Mentions(t, fmt.Sprint(err), want)
	}
}

func TestMemoryLimitsTheUnits(t *testing.T) {
	for budget, want := range map[memory.Work]int{1 << 20: 64, 128 << 20: 256, 4 << 30: 512} {
		if got, _ := unitLimit(budget.Latent()); got != want {
			t.Errorf("%d bytes allow %d units, want %d", budget, got, want)
		}
	}
}

func TestTheFrozenFileSimulatesTheSameSpikes(t *testing.T) {
	text, err := os.ReadFile(testkit.Path(t, "testdata/format-v2/models/latent-20ms.toml"))
	testkit.Must(t, err)
	parsed, err := Family{}.Parse(text)
	testkit.Must(t, err)
	digest := fnv.New64a()
	testkit.Must(t, parsed.Simulator.Simulate(t.Context(), 20, 1, func(moment float64, unit int) error {
		_, err := fmt.Fprintf(digest, "%d %.6f\n", unit, moment)
		return err
	}))
	if got := digest.Sum64(); got != 0xfe82254988b8d3ba {
		t.Errorf("the spikes have the digest %#x", got)
	}
}
