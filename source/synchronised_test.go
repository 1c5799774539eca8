package source_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"kappa/internal/testkit"
	"kappa/source"
)

// twoStreams writes an Open Ephys recording whose second stream has these timestamps.
func twoStreams(t *testing.T, second ...float64) string {
	dir := t.TempDir()
	testkit.WriteFile(t, dir, "structure.oebin", `{"spikes": [
		{"name": "a", "folder": "a", "stream_name": "main", "sample_rate": 30000},
		{"name": "b", "folder": "b", "stream_name": "probe", "sample_rate": 30000}]}`)
	for name, times := range map[string][]float64{"a": {0.5, 2.5, 9.5}, "b": second} {
		electrode, shape := filepath.Join(dir, "spikes", name), fmt.Sprintf("(%d,)", len(times))
		testkit.Must(t, os.MkdirAll(electrode, 0o777))
		testkit.WriteFile(t, electrode, "timestamps.npy", npy("<f8", shape, times))
		testkit.WriteFile(t, electrode, "clusters.npy", npy("<u2", shape, make([]uint16, len(times))))
	}
	return dir
}

func TestOpenEphysSpikesWithoutATimestampMakeTheirTimeUnobserved(t *testing.T) {
	dir := twoStreams(t, -1, -1, 2, 4, -1, 6)
	c := checkSpikes(t, dir, source.Options{}, "a:0@0.5s b:0@2s a:0@2.5s b:0@4s b:0@6s a:0@9.5s")
	testkit.Mentions(t, c.notes, `3 spikes with the timestamp -1, from while the stream "probe"`)
	src, err := source.Open(t.Context(), dir, source.Options{})
	testkit.Must(t, err)
	if got := fmt.Sprint(src.Info().Coverage.Invalid); got != "[{4.000000001s 6s} {0.5s 2s}]" {
		t.Errorf("the unobserved time is %s", got)
	}
	checkRefused(t, twoStreams(t, -1, -1), source.Options{}, `"probe" was not synchronised`)
}
