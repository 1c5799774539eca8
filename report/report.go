// Package report words a session's tables as a summary, and draws them as one HTML page that works offline.
package report

import (
	"net/url"
	"path/filepath"
	"time"

	"kappa/internal/files"
	"kappa/internal/outdir"
	"kappa/schemas"
	"kappa/tables"
)

// File is the name of the report among the tables.
const File = outdir.Report

// Write draws a session as DIR/report.html, and writes DIR/views.sql. Where DIR has
// several sessions, each also has a page of its own, to which the report links.
func Write(dir, session string) error { return WriteOpeningAt(dir, session, 0, "") }

// WriteOpeningAt is [Write] for a page that opens at a bin width and a condition, which are then
// sure to have their figures. A width of 0 is the session's first, and the condition "" is all epochs.
func WriteOpeningAt(dir, session string, width time.Duration, condition string) error {
	sessions, err := tables.Sessions(dir)
	if err != nil {
		return err
	}
	if err := tables.WriteViews(dir); err != nil {
		return err
	}
	p, err := draw(dir, session, schemas.Scope{BinNS: int64(width), Segment: condition})
	if err != nil {
		return err
	}
	for _, other := range sessions {
		if other == session {
			continue
		}
		drawn, err := drawIfMissing(dir, other)
		if err != nil {
			return err
		}
		if drawn {
			p.Others = append(p.Others, link{other, url.PathEscape(outdir.OwnReport(other))})
		}
	}
	if err := p.save(filepath.Join(dir, File)); err != nil || len(sessions) == 1 {
		return err
	}
	p.Others = nil
	return p.save(filepath.Join(dir, outdir.OwnReport(session)))
}

// drawIfMissing reports whether another session now has its own page.
func drawIfMissing(dir, session string) (bool, error) {
	path := filepath.Join(dir, outdir.OwnReport(session))
	if files.Exists(path) {
		return true, nil
	}
	p, err := draw(dir, session, schemas.Scope{})
	if err != nil { // it is theory, or damaged, which is no fault of the session that was asked for
		return false, nil
	}
	return true, p.save(path)
}
