// Package neuralynx reads the spike files .nse, .nst and .ntt, after "Neuralynx Data File Formats".
package neuralynx

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/fault"
	"kappa/source/internal/array"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// Format is one electrode's file, or a folder of them.
var Format = scan.Format{
	Names:     []string{"neuralynx", "ntt", "nst", "nse"},
	Title:     "Neuralynx spikes",
	Recognise: func(p scan.Probe) bool { return hasHeader(p) || p.Holds(spikeFile) },
	Scan:      read,
	Folders:   true,
}

// A record is a time in microseconds, the electrode's number, the cell's number, 8 features and the waveforms.
const headerBytes, cellAt = 16 << 10, 12

var (
	recordBytes = map[string]int{"nse": 112, "nst": 176, "ntt": 304}
	stampType   = array.Type{Kind: array.Unsigned, Size: 8}
	cellType    = array.Type{Kind: array.Unsigned, Size: 4}

	spikeFile = regexp.MustCompile(`(?i)^(.+)\.(nse|nst|ntt)(\.gz)?$`)
	setting   = regexp.MustCompile(`(?m)^[ \t]*-(\w+)[ \t]+"?([^"\r\n\x00]*)`)
	// continuation ends the name of each file of an electrode but the first.
	continuation = regexp.MustCompile(`_\d{4}$`)
	hasHeader    = scan.Magic("######## Neuralynx")
)

func read(path string, options scan.Options, sink *scan.Sink) error {
	dir, given := scan.Folder(path)
	names := []string{given}
	if given == "" {
		names = scan.Matching(dir, spikeFile)
		slices.SortFunc(names, spike.CompareLabels)
	}
	if len(names) == 0 {
		return fault.Input("%s: there is no .ntt, .nst or .nse file in it; give the folder that holds those", dir)
	}
	sink.Assume("A unit is electrode:cell, and cell 0 holds the electrode's unsorted spikes.")
	var parts []*part
	for _, name := range names {
		p, err := survey(filepath.Join(dir, name), sink)
		if err != nil {
			return err
		}
		if p.count > 0 {
			parts = append(parts, p)
		} else if given == "" {
			sink.Assume("%s holds no spikes.", name)
		}
	}
	joinContinued(parts, sink)
	warnOfCopies(parts, sink)
	clock, err := sink.Clock(path, options, "us")
	if err != nil {
		return err
	}
	for _, p := range parts {
		if err := p.deliver(clock, sink); err != nil {
			return err
		}
	}
	return nil
}

// part is one file.
type part struct {
	path, name string
	// electrode starts the labels of its units. Entity is the header's name for it, or "".
	electrode, entity string
	recordBytes       int
	// It has count records, of which the first and the last have these stamps.
	count, first, last int64
}

// survey reads a file's header, and the ends of its records.
func survey(path string, sink *scan.Sink) (*part, error) {
	file, err := scan.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Release()
	head, err := file.Bytes(0, headerBytes, "the header")
	if err != nil {
		return nil, err
	}
	settings := map[string]string{}
	for _, match := range setting.FindAllSubmatch(head, -1) {
		settings[string(match[1])] = scan.Text(match[2])
	}
	p := &part{path: path, name: filepath.Base(path), entity: settings["AcqEntName"]}
	p.electrode = cmp.Or(p.entity, p.name)
	size, _ := strconv.Atoi(settings["RecordSize"]) // old headers have none
	if parts := spikeFile.FindStringSubmatch(p.name); parts != nil {
		p.electrode = parts[1]
		size = cmp.Or(size, recordBytes[strings.ToLower(parts[2])])
	}
	isSpikeSize := size == recordBytes["nse"] || size == recordBytes["nst"] || size == recordBytes["ntt"]
	if !isSpikeSize || !strings.HasPrefix(string(head), "#") {
		return nil, fault.Input("%s: it is not a Neuralynx file of spikes; "+
			"give an .ntt, .nst or .nse file, or their folder", path)
	}
	p.recordBytes = size
	p.count = (file.Size - headerBytes) / int64(size)
	if rest := (file.Size - headerBytes) % int64(size); rest != 0 {
		sink.Warn("%s ends %d bytes into a record, which is left out. If the recording did not stop abruptly, "+
			"the file is truncated.", p.name, rest)
	}
	if p.count == 0 {
		return p, nil
	}
	p.first, err = p.stamp(file, 0)
	if err != nil {
		return nil, err
	}
	p.last, err = p.stamp(file, p.count-1)
	return p, err
}

func (p *part) stamp(file *scan.File, record int64) (int64, error) {
	return array.New(p.path, stampType, 1, file.From(headerBytes+record*int64(p.recordBytes))).NextWhole("time")
}

// joinContinued gives one electrode's name to the files NAME, NAME_0001 and so on, where each begins after the one
// before it has ended. Cheetah starts such a file when one is full, or when the recording is started again.
func joinContinued(parts []*part, sink *scan.Sink) {
	latest := map[string]*part{}
	for _, p := range parts {
		base := continuation.ReplaceAllString(p.electrode, "")
		before := latest[base]
		latest[base] = p
		switch {
		case before == nil || before.entity != p.entity || before.recordBytes != p.recordBytes:
		case before.last < p.first:
			p.electrode = before.electrode
			sink.Assume("Files such as NAME_0001 go on where NAME has ended, and a cell has the same number in both.")
		default:
			p.entity = cmp.Or(p.entity, base)
			before.entity = p.entity
		}
	}
}

func warnOfCopies(parts []*part, sink *scan.Sink) {
	latest := map[string]*part{}
	for _, p := range parts {
		if earlier := latest[p.entity]; earlier != nil && p.entity != "" && earlier.electrode != p.electrode {
			sink.Warn("%s and %s come from the same electrode, and are read as different units. If one is a sorted "+
				"copy of the other, its spikes count twice: move one of them away.", earlier.name, p.name)
		}
		latest[p.entity] = p
	}
}

func (p *part) deliver(clock timebase.Clock, sink *scan.Sink) error {
	file, err := scan.Open(p.path)
	if err != nil {
		return err
	}
	defer file.Release()
	times := array.Field(p.path, stampType, p.count, file.From(headerBytes), 0, p.recordBytes)
	cells := array.Field(p.path, cellType, p.count, file.From(headerBytes), cellAt, p.recordBytes)
	describe := func(cell int64) spike.Unit {
		unit := array.Sorted(fmt.Sprintf("%s:%d", p.electrode, cell), "", cell)
		unit.Group = cmp.Or(p.entity, p.electrode)
		return unit
	}
	return array.Pairs(times, cells, clock, describe, sink)
}
