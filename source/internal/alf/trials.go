package alf

import (
	"path/filepath"
	"regexp"

	"kappa/internal/fault"
	"kappa/source/internal/scan"
	"kappa/source/internal/trials"
)

// trialFiles hold a session's trials: the table has their conditions too, and the older matrix only their bounds.
var trialFiles = []*regexp.Regexp{attribute("trials.table", "pqt"), attribute("trials.intervals", "npy")}

// findTrials looks beside the spikes and in the folders above them, up to the session's alf. It returns "" for none.
func findTrials(dir string) (string, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return "", scan.Unreadable(dir, err)
	}
	for range maxDepth {
		for _, pattern := range trialFiles {
			if path, err := newest(dir, pattern); path != "" {
				return path, err
			}
		}
		if name := filepath.Base(dir); name == "alf" || !collectionName.MatchString(name) {
			break
		}
		dir = filepath.Dir(dir)
	}
	return "", nil
}

// readTrials takes the session's trials if the options ask for them, and else offers them.
func readTrials(dir string, options scan.Options, sink *scan.Sink) error {
	path, err := findTrials(dir)
	if options.Intervals+options.Condition == "" {
		if path != "" {
			sink.OfferIntervals([]string{"trials"})
		}
		return nil
	}
	if err != nil {
		return err
	}
	if path == "" {
		return fault.Input("%s: there is no trials.table.pqt or trials.intervals.npy in it or in its session's alf; "+
			"give the trials with --epochs", dir)
	}
	if _, err := scan.Choose(dir, "intervals table", "--intervals", options.Intervals, []string{"trials"}); err != nil {
		return err
	}
	sink.Assume("The trials are those of %s.", filepath.Base(path))
	sink.Coverage.Epochs, err = trials.Read(path, options, sink)
	return err
}
