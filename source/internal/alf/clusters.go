package alf

import (
	"path/filepath"
	"slices"
	"strconv"

	"kappa/internal/fault"
	"kappa/source/internal/array"
	"kappa/source/internal/numpy"
	"kappa/source/internal/parquet"
	"kappa/source/internal/scan"
	"kappa/source/internal/unitinfo"
	"kappa/spike"
)

// maxClusters bounds the rows of the metrics, which include clusters without spikes.
const maxClusters = 1 << 20

// describeClusters reads the attributes of the clusters, whose ids are their rows.
func describeClusters(dir string, sink *scan.Sink) (array.Namer, error) {
	scores, err := readScores(dir, sink)
	if err != nil {
		return nil, err
	}
	read := func(name string) []string {
		path, err := newest(dir, attribute(name, "npy"))
		var values []string
		if path != "" && err == nil {
			values, err = numpy.Strings(path)
		}
		if err != nil {
			sink.Assume("%s is not used (%v).", name, err)
		}
		return values
	}
	channels := read("clusters.channels")
	columns := map[string][]string{
		"channels": channels,
		"depths":   read("clusters.depths"),
		"shank":    byChannel(channels, read("channels.shanks"), ""),
		"acronym":  read("clusters.brainLocationAcronyms_ccf_2017"),
		"location": byChannel(channels, read("channels.brainLocationIds_ccf_2017"), "CCF "),
	}
	units := make([]spike.Unit, max(len(channels), len(columns["depths"]), len(columns["acronym"])))
	unitinfo.Of("the clusters' files", columns).Describe(units, sink)
	return func(id int64) spike.Unit {
		var unit spike.Unit
		if 0 <= id && id < int64(len(units)) {
			unit = units[id]
		}
		unit.Label = strconv.FormatInt(id, 10)
		if scores != nil {
			unit.Quality = "mua"
		}
		if 0 <= id && id < int64(len(scores)) {
			unit.Quality = unitinfo.IBLQuality(scores[id])
		}
		return unit
	}, nil
}

// readScores takes the column `label`, the share of IBL's tests that a cluster passes. It is nil if there is none.
func readScores(dir string, sink *scan.Sink) ([]float64, error) {
	path, err := newest(dir, metricsName)
	if path == "" || err != nil {
		return nil, err
	}
	var scores []float64
	err = parquet.WithTable(path, func(t *parquet.Table) error {
		column := slices.Index(t.Names, "label")
		if column < 0 {
			return nil
		}
		return t.Each(func(fields [][]byte) error {
			if len(scores) == maxClusters {
				return fault.Input("%s: it lists over %d clusters, the limit; check the file", path, maxClusters)
			}
			score, _ := strconv.ParseFloat(string(fields[column]), 64) // what is no number has not passed
			scores = append(scores, score)
			return nil
		})
	})
	if scores != nil {
		sink.Assume("A cluster with label 1 in %s is good, and any other is mua.", filepath.Base(path))
	}
	return scores, err
}

// byChannel gives each cluster the value of its channel.
func byChannel(channels, values []string, prefix string) []string {
	own := make([]string, len(channels))
	for cluster, written := range channels {
		channel, err := strconv.Atoi(written)
		if err == nil && 0 <= channel && channel < len(values) {
			own[cluster] = prefix + values[channel]
		}
	}
	return own
}
