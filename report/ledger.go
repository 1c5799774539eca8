package report

import (
	"fmt"

	"kappa/internal/prose"
	"kappa/internal/rank"
	"kappa/report/internal/markup"
	"kappa/schemas"
	"kappa/spike"
	"kappa/tables"
)

// listedNotes bounds the table, since each condition may have notes of its own.
const listedNotes = 200

func (r *results) loadLedger() (err error) {
	r.ledgers, err = tables.ReadIfPresent[schemas.Ledger](r.dir, r.name)
	if err != nil {
		return err
	}
	r.notes, err = tables.ReadIfPresent[schemas.Note](r.dir, r.name)
	return err
}

func (r *results) drawLedger(b *markup.Builder) {
	b.Paragraph("The source was " + r.session.Source + ".")
	table := markup.Table{
		Caption: "Every spike that was read is in one of the four columns after it.",
		Columns: []markup.Column{{Title: "Bin"}, {Title: "From"}, {Title: "To"}},
	}
	for _, title := range []string{"Read", "Binned", "Outside", "Late", "Filtered"} {
		table.Columns = append(table.Columns, markup.Column{Title: title, Number: true})
	}
	for _, l := range r.ledgers {
		table.Rows = append(table.Rows, markup.Cells(
			widthText(l.BinNS), spike.Time(l.StartNS).String(), spike.Time(l.StopNS).String(),
			prose.Number(l.Read), prose.Number(l.Binned), prose.Number(l.Outside),
			prose.Number(l.Late), prose.Number(l.Filtered),
		))
	}
	b.Table(table)
	b.Table(r.noteTable())
}

// noteTable has each text once, and the warnings first.
func (r *results) noteTable() markup.Table {
	table := markup.Table{
		Columns: []markup.Column{{Title: "Level"}, {Title: "Applies to", Optional: true}, {Title: "Note"}},
	}
	isWarning := func(note schemas.Note) bool { return note.Level == schemas.LevelWarning }
	notes := append(filter(r.notes, isWarning), filter(r.notes, func(n schemas.Note) bool { return !isWarning(n) })...)
	texts := groups(notes, func(note schemas.Note) string { return note.Text })
	for _, same := range rank.First(texts, listedNotes) {
		table.Rows = append(table.Rows, markup.Cells(same[0].Level, r.reachOf(same), r.Shorten(same[0].Text)))
	}
	if len(texts) > listedNotes {
		table.Caption = fmt.Sprintf("The first %d of %s. The table notes has all.", listedNotes,
			prose.Count(len(texts), "note"))
	}
	return table
}

// reachOf names the bin widths and the conditions that some notes are on, unless they are on all.
func (r *results) reachOf(notes []schemas.Note) string {
	var widths, segments []string
	for _, note := range notes {
		if note.BinNS != nil {
			widths = appendNew(widths, widthText(*note.BinNS))
		}
		if note.Segment != nil {
			segments = appendNew(segments, segmentText(*note.Segment))
		}
	}
	if len(widths) == len(r.widths) {
		widths = nil
	}
	if len(segments) == len(r.segments) {
		segments = nil
	}
	return prose.List(append(widths, segments...))
}
