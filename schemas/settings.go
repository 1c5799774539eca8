package schemas

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"kappa/internal/clean"
	"kappa/internal/fault"
	"kappa/spike"
)

// The values of [Settings.Triplets].
const (
	// TripletsAuto is TripletsAll up to five million rows, then TripletsSignificant.
	TripletsAuto        = "auto"
	TripletsAll         = "all"
	TripletsSignificant = "significant"
	TripletsNone        = "none"
)

// Limits on the settings.
const (
	maxWidths          = 16
	minBin, maxBin     = time.Microsecond, 24 * time.Hour
	maxDriftWindow     = 1000
	minTau, maxTau     = 100 * time.Microsecond, 200 * time.Millisecond
	maxDelay           = 100 * time.Millisecond
	minMemory          = 1 << 20
	maxSessionNameSize = 240
)

// Settings says how to analyse a session. Start from [DefaultSettings]. Each
// field is set by the flag of the same name.
type Settings struct {
	// Bins lists the bin widths.
	Bins []time.Duration `json:"bins_ns"`
	// Start and Stop bound the span. Where nil, it runs from the bin of the
	// source's first spike to that of its last, on a grid through 0.
	Start *spike.Time `json:"start_ns"`
	Stop  *spike.Time `json:"stop_ns"`
	// Units lists the labels to keep, and Quality the quality labels or "all".
	// With neither, every unit is kept but those labelled noise.
	Units   []string `json:"units"`
	Quality []string `json:"quality"`
	// DropRepeats removes a spike that has the unit and time of an earlier one.
	DropRepeats bool `json:"drop_repeats"`
	// Order is the highest order of joint statistics, 2 or 3.
	Order int `json:"order"`
	// Triplets says which triplet rows are written.
	Triplets string `json:"triplets"`
	// DriftWindow is the number of bins in a window of the drift-corrected
	// estimates, or 0 to do without them.
	DriftWindow int      `json:"drift_window"`
	Models      []string `json:"models"`
	// HawkesTau and HawkesDelay fix the kernel. Where nil, it is learned.
	HawkesTau   *time.Duration `json:"hawkes_tau_ns"`
	HawkesDelay *time.Duration `json:"hawkes_delay_ns"`
	// Memory is the budget for the sums and their analysis, in bytes.
	Memory int64 `json:"memory_bytes"`

	// TrialWindow, if set, makes each epoch run from its first to its second
	// element after the start that was given.
	TrialWindow *[2]time.Duration `json:"trial_window_ns,omitzero"`
	// DropShared removes the copies of one spike in two units; see docs/checks.md.
	DropShared bool `json:"drop_shared,omitzero"`
	// DropArtefacts removes a sorter's near copies, and spikes that coincide more tightly than neurons can.
	DropArtefacts bool `json:"drop_artefacts,omitzero"`
	// DropPauses leaves out, as unobserved, the silences that are far longer than the recording's own.
	DropPauses bool `json:"drop_pauses,omitzero"`
	// Where lists what the properties of a kept unit must be, such as "region=CA1,CA3" or "depth_um=0..500".
	Where []string `json:"where,omitzero"`
	// TimelineWindow is the length of a row of the timeline, or 0 to choose one.
	TimelineWindow time.Duration `json:"timeline_window_ns,omitzero"`
	// MaxLag asks for cumulant densities up to that lag, at multiples of LagBin,
	// for which 0 means 1 ms.
	MaxLag time.Duration `json:"max_lag_ns,omitzero"`
	LagBin time.Duration `json:"lag_bin_ns,omitzero"`
	// Sets lists sets of 2 to 4 labels, to take the place of the top-ranked ones in
	// the densities of third order and the cumulants of fourth.
	Sets [][]string `json:"sets,omitzero"`
	// Align lists the labels of the units whose cumulants are taken across trials.
	Align []string `json:"align,omitzero"`
	// Precision is the bin width at which coincidences are examined for artefacts, or 0 to do without.
	Precision time.Duration `json:"precision_ns,omitzero"`

	HawkesSettings
	GTaSSettings
	MaxEntSettings
}

// DefaultSettings returns the settings of a run without flags.
func DefaultSettings() Settings {
	return Settings{
		Bins: []time.Duration{20 * time.Millisecond}, Order: 3, Triplets: TripletsAuto, DriftWindow: 20,
		Models: defaultModels(), Memory: 4 << 30, Precision: 50 * time.Microsecond,
	}
}

// SteadyBins returns for how many bins rates are taken to be steady: the drift window, or its default if that is off.
func (s Settings) SteadyBins() int { return cmp.Or(s.DriftWindow, DefaultSettings().DriftWindow) }

// Fits reports whether the named model is to be fitted.
func (s Settings) Fits(model string) bool { return slices.Contains(s.Models, model) }

// Validate returns the first fault, named by its flag. It matches [spike.ErrBadInput].
func (s Settings) Validate() error {
	if len(s.Bins) == 0 || len(s.Bins) > maxWidths {
		return fault.Input("--bin: give from 1 to %d widths, such as 5ms,100ms", maxWidths)
	}
	for i, width := range s.Bins {
		if width < minBin || width > maxBin {
			return fault.Input("--bin: %v is out of range; give a width from 1us to 24h", width)
		}
		if slices.Contains(s.Bins[:i], width) {
			return fault.Input("--bin: %v is listed twice; give each width once", width)
		}
	}
	for _, model := range s.Models {
		if !DefaultSettings().Fits(model) {
			return fault.Input("--models: this version has no model %q; choose among %s, or give none",
				model, strings.Join(DefaultSettings().Models, ", "))
		}
	}
	if err := clean.CheckWhere(s.Where); err != nil {
		return err
	}
	switch {
	case s.Start != nil && !s.Start.InRange() || s.Stop != nil && !s.Stop.InRange():
		return fault.Input("--start and --stop must lie within 126 years of time 0")
	case s.Start != nil && s.Stop != nil && *s.Stop <= *s.Start:
		return fault.Input("--stop %v must be later than --start %v", *s.Stop, *s.Start)
	case s.Order != 2 && s.Order != 3:
		return fault.Input("--order: %d is not supported; give 2 or 3", s.Order)
	case !slices.Contains([]string{TripletsAuto, TripletsAll, TripletsSignificant, TripletsNone}, s.Triplets):
		return fault.Input("--triplets: unknown choice %q; give all, significant, none or auto", s.Triplets)
	case s.DriftWindow != 0 && (s.DriftWindow < 3 || s.DriftWindow > maxDriftWindow):
		return fault.Input("--drift-window: %d is out of range; give from 3 to %d bins, or 0 for no drift correction",
			s.DriftWindow, maxDriftWindow)
	case !within(s.HawkesTau, minTau, maxTau):
		return fault.Input("--hawkes-tau: %v is out of range; give from 0.1ms to %v", *s.HawkesTau, maxTau)
	case !within(s.HawkesDelay, 0, maxDelay):
		return fault.Input("--hawkes-delay: %v is out of range; give from 0ms to %v", *s.HawkesDelay, maxDelay)
	case s.Memory < minMemory:
		return fault.Input("--memory: %d bytes is too little; give at least 1MiB", s.Memory)
	case !isTrialWindow(s.TrialWindow):
		return fault.Input("--trial-window: give two rising times within 24h of each trial's start, such as -0.5s,2s")
	}
	return cmp.Or(s.validateTimeStructure(), s.validateHawkes(), s.GTaSSettings.validate(), s.MaxEntSettings.validate())
}

// within accepts a value that is not set.
func within(value *time.Duration, low, high time.Duration) bool {
	return value == nil || low <= *value && *value <= high
}

// isTrialWindow accepts a window that is not set.
func isTrialWindow(window *[2]time.Duration) bool {
	return window == nil || -maxBin <= window[0] && window[0] < window[1] && window[1] <= maxBin
}
