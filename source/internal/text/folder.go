package text

import (
	"errors"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/vocabulary"
	"kappa/source/internal/lines"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// Folder has a text file for each unit, with its spike times in one column or on one line.
var Folder = scan.Format{
	Names:     []string{"folder"},
	Title:     "text, one unit a file",
	Recognise: func(p scan.Probe) bool { return p.IsDir && isFolderOfTrains(p.Path) },
	Scan:      readFolder,
	Folders:   true,
}

var (
	trainFile = regexp.MustCompile(`(?i)^(.+)\.(txt|csv|tsv|dat|asc|times)(\.gz)?$`)
	// remarksFile matches the name of a file that is written for people.
	remarksFile = regexp.MustCompile(`(?i)^(readme|licen[cs]e|notes?|info|log)$`)
)

func stemOf(name string) string { return trainFile.FindStringSubmatch(name)[1] }

// isFolderOfTrains asks that most of the first text files hold nothing but times.
func isFolderOfTrains(dir string) bool {
	const examined = 20
	names := scan.Matching(dir, trainFile)
	names = slices.DeleteFunc(names, func(name string) bool { return remarksFile.MatchString(stemOf(name)) })
	trains, others := 0, 0
	for _, name := range names[:min(len(names), examined)] {
		err := withTrain(filepath.Join(dir, name), scan.Options{}, &scan.Sink{}, func(t *fileTrain) error {
			trains += min(len(t.rows), 1)
			return nil
		})
		if err != nil {
			others++
		}
	}
	return len(names) > 1 && trains > others
}

// fileTrain is the start of one unit's file, without its header.
type fileTrain struct {
	*sample
	// declared is the time unit that the header gives.
	declared string
}

func withTrain(path string, options scan.Options, sink *scan.Sink, use func(*fileTrain) error) error {
	return lines.WithFile(path, options, sink, func(input *lines.Reader) error {
		t := &fileTrain{sample: &sample{input: input, options: options, sink: sink}}
		if err := t.fill(); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if err := t.findShape(); err != nil {
			return err
		}
		return use(t)
	})
}

// findShape takes a line for one number, which may have a decimal comma, unless the file has only that line.
func (t *fileTrain) findShape() error {
	t.splitAt('\t')
	switch {
	case len(t.lines) > 0 && len(t.rows[0]) == 1 && !isValue(t.rows[0][0]) && isOneName(t.lines[0].Text):
		t.declared = vocabulary.TimeUnit(t.takeHeader(0)[0])
	case vocabulary.RoleOf(string(t.preamble)) == vocabulary.Time:
		t.declared = vocabulary.TimeUnit(string(t.preamble))
	}
	if t.header == nil && len(t.lines) == 1 && !timebase.IsNumber(t.lines[0].Text) {
		t.splitAt(lines.FindSeparator(t.lines))
		if len(t.rows[0]) == 2 && t.separator == ',' && !strings.Contains(string(t.lines[0].Text), ".") {
			t.splitAt('\t') // one time with a decimal comma, or else refused as such
		}
	}
	for row, fields := range t.rows {
		if len(fields) > 1 && len(t.rows) > 1 || !slices.ContainsFunc(fields, isValue) {
			return t.input.Fault(t.lines[row], errNoTrain)
		}
	}
	return nil
}

// isOneName tells the header of a column from that of a table.
func isOneName(header []byte) bool {
	name := string(header)
	if strings.ContainsAny(name[:1], "0123456789-+.") { // a time that is spelled wrongly
		return false
	}
	return !strings.ContainsAny(name, lines.Separators+" ") || vocabulary.RoleOf(name) == vocabulary.Time
}

var errNoTrain = errors.New("it is not a single time; in a folder with a file for each unit, write one time " +
	"on each line, and move any other text file away")

func readFolder(path string, options scan.Options, sink *scan.Sink) error {
	dir, _ := scan.Folder(path)
	names := scan.Matching(dir, trainFile)
	slices.SortFunc(names, spike.CompareLabels)
	sink.Assume("Each text file holds the spike times of one unit, which is labelled by its name.")
	r := &folderReader{dir: dir, options: options, sink: sink}
	for _, name := range names {
		if remarksFile.MatchString(stemOf(name)) {
			sink.Assume("%s is not read.", name)
			continue
		}
		if vocabulary.NamesEvents(name) {
			sink.Warn("%s is read as a unit. If it is none, move it away, or choose the units with --units.", name)
		}
		deliver := func(t *fileTrain) error { return r.deliver(t, stemOf(name)) }
		if err := withTrain(filepath.Join(dir, name), options, sink, deliver); err != nil {
			return err
		}
	}
	return nil
}

type folderReader struct {
	dir     string
	options scan.Options
	sink    *scan.Sink
	// declared is the time unit of the files so far, or nil before the first that has spikes.
	declared *string
}

func (r *folderReader) deliver(t *fileTrain, label string) error {
	unit, err := r.sink.NewUnit(spike.Unit{Label: label})
	if err != nil {
		return fault.Input("%s: %w", t.input.Name, err)
	}
	if len(t.lines) == 0 {
		return nil
	}
	if r.declared != nil && *r.declared != t.declared {
		return fault.Input("%s: its header gives another time unit than the files before it; write them all alike",
			t.input.Name)
	}
	r.declared = &t.declared
	clock, err := r.sink.Clock(r.dir, r.options, t.declared)
	if err != nil {
		return err
	}
	notation, err := t.notation(func(int) bool { return true })
	if err != nil {
		return err
	}
	take := func(l lines.Line) error {
		fields, err := lines.Split(nil, l.Text, t.separator)
		fields = lines.Trim(fields)
		if err == nil && len(fields) > 1 && len(t.rows) > 1 {
			err = errNoTrain
		}
		if err != nil {
			return t.input.Fault(l, err)
		}
		return deliverTimes(t.input, l, fields, unit, clock, notation, r.sink)
	}
	for _, l := range t.lines {
		if err := take(l); err != nil {
			return err
		}
	}
	err = t.eachLater(take)
	if t.comments.count > 0 {
		r.sink.Assume("Lines of comment are skipped.")
	}
	return err
}
