// Package excel reads a sheet of an .xlsx workbook, by handing its rows to a reader of text.
package excel

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/scan"
	"kappa/source/internal/text"
	"kappa/source/internal/zipped"
)

// Format finds the layout of the sheet as that of text is found.
var Format = scan.Format{
	Names:     []string{"xlsx", "excel"},
	Title:     "Excel workbook",
	Recognise: isWorkbook,
	Scan:      readAs(&text.Format),
	Variables: true,
	Columns:   true,
}

var isWorkbook = zipped.Holding(func(name string) bool { return name == "xl/workbook.xml" })

// As returns the format that reads a workbook in one layout of text, or that layout itself for any other file.
func As(layout *scan.Format, path string) *scan.Format {
	probe, err := scan.NewProbe(path, false)
	if err != nil || !isWorkbook(probe) {
		return layout
	}
	f := Format
	f.Scan = readAs(layout)
	f.Columns = layout.Columns
	return &f
}

func readAs(layout *scan.Format) scan.Func {
	return func(path string, options scan.Options, sink *scan.Sink) error {
		return withWorkbook(path, func(book *workbook) error {
			sheet, err := book.chooseSheet(options.Variable, sink)
			if err != nil {
				return err
			}
			// Cells hold numbers with a point and text as UTF-8, however Excel shows them.
			options.Decimal = cmp.Or(options.Decimal, "point")
			options.Encoding = ""
			options.Variable = "" // it chose the sheet
			return book.withSheet(sheet, false, func(name string, rows io.Reader) error {
				return layout.Read(name, rows, options, sink)
			})
		})
	}
}

// WithFirstSheet passes on the first sheet as text with tabs, with its cells as they are stored or as they are shown.
func WithFirstSheet(path string, shown bool, sink *scan.Sink, use func(name string, rows io.Reader) error) error {
	return withWorkbook(path, func(book *workbook) error {
		sheets := book.GetSheetList()
		if len(sheets) == 0 {
			return scan.Damaged(path, "it has no sheet")
		}
		if len(sheets) > 1 {
			sink.Assume("Of its %s, only the first, %s, is read.",
				prose.Count(len(sheets), "sheet"), prose.Quote(sheets[0]))
		}
		return book.withSheet(sheets[0], shown, use)
	})
}

func withWorkbook(path string, use func(*workbook) error) error {
	file, err := scan.Open(path)
	if err != nil {
		return err
	}
	defer file.Release()
	book := &workbook{path: path}
	book.unpacked, err = checkParts(file)
	if err != nil {
		return err
	}
	err = book.guard(func() (err error) {
		book.File, err = excelize.OpenReader(file.From(0), excelize.Options{UnzipSizeLimit: maxUnpackedBytes})
		return err
	})
	if err != nil {
		return err
	}
	defer func() { _ = book.Close() }() // it only removes temporary files
	return use(book)
}

func (b *workbook) withSheet(sheet string, shown bool, use func(name string, rows io.Reader) error) error {
	rows, err := b.newRowReader(sheet)
	if err != nil {
		return err
	}
	defer func() { _ = rows.rows.Close() }() // its errors were met on reading
	rows.shown = shown
	return use(b.path+", sheet "+prose.Quote(sheet), rows)
}

type workbook struct {
	*excelize.File
	path string
	// unpacked is the size of its parts in bytes.
	unpacked int64
}

func (b *workbook) guard(call func() error) error { return scan.Guard(b.path, "Excel", call) }

// chooseSheet passes over the sheets without a number near their top, such as empty ones and notes.
func (b *workbook) chooseSheet(given string, sink *scan.Sink) (string, error) {
	const maxSearched = 100
	sheets := b.GetSheetList()
	if given != "" || len(sheets) > maxSearched {
		sheet, err := scan.Choose(b.path, "sheet", "--variable", given, sheets)
		if err != nil {
			return "", err
		}
		sheets = []string{sheet}
	}
	var numeric, timed []string
	for _, sheet := range sheets {
		var raw, shown []string
		err := b.guard(func() (err error) {
			raw, err = b.firstCells(sheet, true)
			if err == nil {
				shown, err = b.firstCells(sheet, false)
			}
			return err
		})
		if err != nil {
			return "", err
		}
		if slices.ContainsFunc(raw, isNumber) {
			numeric = append(numeric, sheet)
		}
		for c := range min(len(raw), len(shown)) {
			if isNumber(raw[c]) && strings.Contains(shown[c], ":") {
				timed = append(timed, sheet)
			}
		}
	}
	if given == "" {
		sheets = numeric
	}
	if len(sheets) == 0 {
		return "", fault.Input("%s: no sheet of it has numbers; check that it is the right file", b.path)
	}
	sheet, err := scan.Choose(b.path, "sheet", "--variable", given, sheets)
	if err != nil {
		return "", err
	}
	sink.Assume("The spikes are those of the sheet %s, whose rows are read as lines of text.", prose.Quote(sheet))
	if slices.Contains(timed, sheet) {
		sink.Warn("Some cells are formatted as a time of day, which Excel stores in days. " +
			"If those are the spike times, multiply them by 86400 and format them as numbers.")
	}
	return sheet, nil
}

// firstCells returns the cells of the top rows, as they are stored or as they are shown.
func (b *workbook) firstCells(sheet string, raw bool) ([]string, error) {
	const topRows = 100
	rows, err := b.Rows(sheet)
	if err != nil {
		return nil, err
	}
	var cells []string
	for n := 0; n < topRows && err == nil && rows.Next(); n++ {
		var row []string
		row, err = rows.Columns(excelize.Options{RawCellValue: raw})
		cells = append(cells, row...)
	}
	return cells, cmp.Or(err, rows.Close())
}

func isNumber(cell string) bool {
	_, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return err == nil
}

// rowReader writes each row as a line with tabs, so that the number of a line is that of its row.
type rowReader struct {
	book    *workbook
	rows    *excelize.Rows
	pending bytes.Buffer
	writer  *csv.Writer
	// width is that of the widest row so far, to which the others are filled up.
	width int
	// room is how many more cells there may be. Empty ones take no space in the file.
	room int64
	// shown asks for the cells as Excel shows them.
	shown bool
}

func (b *workbook) newRowReader(sheet string) (*rowReader, error) {
	// A filled cell takes about 30 bytes, so this allows a sheet in which 1 cell in 240 is filled.
	const freeCells, cellsPerByte = 1 << 24, 8
	r := &rowReader{book: b, room: max(freeCells, cellsPerByte*b.unpacked)}
	r.writer = csv.NewWriter(&r.pending)
	r.writer.Comma = '\t'
	err := b.guard(func() (err error) {
		r.rows, err = b.Rows(sheet)
		return err
	})
	return r, err
}

var lineBreaks = strings.NewReplacer("\r", " ", "\n", " ", "\t", " ")

func (r *rowReader) Read(p []byte) (int, error) {
	if r.pending.Len() > 0 {
		return r.pending.Read(p)
	}
	var cells []string
	more := false
	err := r.book.guard(func() (err error) {
		more = r.rows.Next()
		if more {
			cells, err = r.rows.Columns(excelize.Options{RawCellValue: !r.shown})
		}
		return cmp.Or(err, r.rows.Error())
	})
	if err != nil {
		return 0, err
	}
	if !more {
		return 0, io.EOF
	}
	for c, cell := range cells {
		cells[c] = lineBreaks.Replace(cell)
	}
	r.width = max(r.width, len(cells))
	if len(cells) > 0 {
		cells = append(cells, make([]string, r.width-len(cells))...)
	}
	r.room -= int64(len(cells))
	if r.room < 0 {
		return 0, fault.Input("%s: its sheet spans millions of empty cells; delete the stray cells far to the right",
			r.book.path)
	}
	if err := r.writer.WriteAll([][]string{cells}); err != nil {
		return 0, err
	}
	return r.pending.Read(p)
}
