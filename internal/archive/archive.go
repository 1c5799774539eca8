// Package archive is the format of a live session's spikes: a folder of numbered
// Parquet files, each with the units and marks of its time in its metadata.
package archive

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/parquet-go/parquet-go"

	"kappa/spike"
)

// Version is the one that is written, and the newest that is read. The first lacks RigTimeNS and LeftOut.
const Version = 2

const key = "kappa.archive"

// The reasons for which the analysis did not get a spike.
const (
	// Unselected is for the flags that choose units and drop repeats. Another analysis may choose otherwise.
	Unselected = "unselected"
	// Stray is for a time that those around it contradict.
	Stray = "stray"
	// BadLabel is for a label that is malformed, or one too many.
	BadLabel = "label"
	// OtherClock is for a time that cannot be put on the session's clock.
	OtherClock = "clock"
	// Artefact is for what the rig itself marks as one.
	Artefact = "artefact"
)

// Row is one spike. A late one was in no bin.
type Row struct {
	Unit string `parquet:"unit,dict"`
	// TimeNS is on the session's clock, which runs on through restarts, and RigTimeNS is as it came.
	TimeNS    int64 `parquet:"time_ns,delta"`
	Late      bool  `parquet:"late"`
	RigTimeNS int64 `parquet:"rig_time_ns,delta"`
	// LeftOut is a reason, or empty.
	LeftOut string `parquet:"left_out,dict,optional"`
}

// IsUnusable reports whether no analysis can take the spike, or even count it as late.
func (r Row) IsUnusable() bool { return r.LeftOut != "" && (r.LeftOut != Unselected || r.Late) }

// Mark starts or stops a stretch of observed time.
type Mark struct {
	Time       spike.Time `json:"time_ns"`
	Starts     bool       `json:"starts"`
	Condition  string     `json:"condition,omitzero"`
	TrialStart bool       `json:"trial_start,omitzero"`
}

// Header describes one part.
type Header struct {
	Version int `json:"version"`
	// Labels, Qualities and Marks are those that are new.
	Labels    []string   `json:"labels"`
	Qualities []string   `json:"qualities"`
	Marks     []Mark     `json:"marks"`
	Watermark spike.Time `json:"watermark_ns"`
	// Closed is set on the last part of a session that came to its end.
	Closed bool `json:"closed"`
	// Warnings has all so far.
	Warnings []string `json:"warnings,omitzero"`
	// Properties has, by label, what is known of the new units.
	Properties map[string]Properties `json:"properties,omitzero"`
}

// Properties are those of a [spike.Unit].
type Properties struct {
	Name    string   `json:"name,omitzero"`
	Channel string   `json:"channel,omitzero"`
	Group   string   `json:"group,omitzero"`
	DepthUM *float64 `json:"depth_um,omitzero"`
	Region  string   `json:"region,omitzero"`
}

// AddUnit lists a unit as new.
func (h *Header) AddUnit(unit spike.Unit) {
	h.Labels = append(h.Labels, unit.Label)
	h.Qualities = append(h.Qualities, unit.Quality)
	known := Properties{unit.Name, unit.Channel, unit.Group, unit.DepthUM, unit.Region}
	if known == (Properties{}) {
		return
	}
	if h.Properties == nil {
		h.Properties = map[string]Properties{}
	}
	h.Properties[unit.Label] = known
}

// Units returns the units that are new.
func (h *Header) Units() []spike.Unit {
	units := make([]spike.Unit, len(h.Labels))
	for u, label := range h.Labels {
		known := h.Properties[label]
		units[u] = spike.Unit{
			Label: label, Quality: h.Qualities[u],
			Name: known.Name, Channel: known.Channel, Group: known.Group, DepthUM: known.DepthUM, Region: known.Region,
		}
	}
	return units
}

// Path is that of a part, counted from 0.
func Path(dir string, part int) string {
	return filepath.Join(dir, fmt.Sprintf("part-%06d.parquet", part))
}

// Write writes one part.
func Write(w io.Writer, header Header, rows []Row) error {
	header.Version = Version
	encoded, err := json.Marshal(header)
	if err != nil {
		return err
	}
	writer := parquet.NewGenericWriter[Row](w, parquet.Compression(&parquet.Snappy),
		parquet.KeyValueMetadata(key, string(encoded)))
	_, err = writer.Write(rows)
	return errors.Join(err, writer.Close())
}

// Read reads one part, passing on its header and then its rows in batches.
func Read(r io.ReaderAt, size int64, begin func(Header) error, take func([]Row) error) error {
	file, err := parquet.OpenFile(r, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return err
	}
	var header Header
	encoded, _ := file.Lookup(key)
	if err := json.Unmarshal([]byte(encoded), &header); err != nil || header.Version > Version ||
		len(header.Qualities) != len(header.Labels) {
		return fmt.Errorf("it has no %s of version %d or below in its metadata", key, Version)
	}
	if err := begin(header); err != nil {
		return err
	}
	reader := parquet.NewGenericReader[Row](file)
	rows := make([]Row, 4096)
	defer func() { _ = reader.Close() }()
	for {
		n, err := reader.Read(rows)
		if failed := take(rows[:n]); failed != nil || errors.Is(err, io.EOF) {
			return failed
		} else if err != nil {
			return err
		}
	}
}
