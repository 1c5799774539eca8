package summary

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"kappa/internal/prose"
	"kappa/internal/terminal"
	"kappa/report/internal/findings"
	"kappa/schemas"
	"kappa/spike"
	"kappa/tables"
)

// printDetails gives what the brief summary leaves out: every note, the ledger, each condition and every fit.
func (s *session) printDetails(page *terminal.Page) {
	page.Line("")
	page.Line("Details of %s (%s)", s.Source, s.Format)
	s.printNotes(page, schemas.Scope{Segment: schemas.SegmentAll})
	for _, ledger := range s.ledgers {
		page.Line("")
		printLedger(page, ledger, len(s.epochs))
		for _, p := range s.Populations {
			if p.BinNS == ledger.BinNS {
				s.printSegment(page, p)
			}
		}
		for _, c := range s.Coding {
			if c.BinNS == ledger.BinNS {
				page.Line("")
				entry(page, "Coding", findings.Coding(c))
			}
		}
	}
	if saved := tables.ModelFiles(s.options.Dir, s.name); len(saved) > 0 {
		page.Line("")
		page.Line("The fitted models are saved for 'kappa simulate' and 'kappa theory', in %s under %s.",
			prose.Count(len(saved), "file"), filepath.Dir(saved[0]))
	}
}

func (s *session) printSegment(page *terminal.Page, p schemas.Population) {
	if p.Segment != schemas.SegmentAll {
		page.Line("")
		page.Line("Condition %s: %s of %v", p.Segment, prose.Count(p.Bins, "bin"), time.Duration(p.BinNS))
		answer := s.Answer(p)
		entry(page, "Answer", answer.Headline)
		entry(page, "Triplets", answer.Triplets)
		s.printStrongest(page, p.Scope, shownTriplets)
		entry(page, "Pairs", answer.Pairs)
		entry(page, "Assemblies", answer.Assemblies)
		entry(page, "Length", answer.Length)
	}
	entry(page, "Population", fmt.Sprintf("k1 = %s, k2 = %s, k3 = %s (equal for independent Poisson units)",
		withError(p.K1, p.K1SE), withError(p.K2, p.K2SE), withError(p.K3, p.K3SE)))
	entry(page, "Drift", drift(p))
	s.printShares(page, p.Scope)
	entry(page, "Scores", findings.Scores(s.Scores, p.Scope))
	s.printFits(page, p.Scope)
	s.printNotes(page, p.Scope)
}

// printNotes takes a scope without a bin width for the notes on the whole session.
func (s *session) printNotes(page *terminal.Page, scope schemas.Scope) {
	for _, note := range s.notes {
		own := schemas.Scope{
			BinNS:   *cmp.Or(note.BinNS, new(int64)),
			Segment: *cmp.Or(note.Segment, new(schemas.SegmentAll)),
		}
		switch {
		case own != scope:
		case note.Level == schemas.LevelWarning:
			entry(page, "WARNING", note.Text)
		default:
			entry(page, "Note", note.Text)
		}
	}
}

func printLedger(page *terminal.Page, l schemas.Ledger, epochs int) {
	var remarks string
	if epochs > 0 {
		remarks = ", in " + prose.Count(epochs, "epoch")
	}
	if l.LeftoverNS > 0 {
		remarks += fmt.Sprintf(", with %v left over", time.Duration(l.LeftoverNS))
	}
	page.Line("%s of %v, from %v to %v%s",
		prose.Count(l.Bins, "bin"), time.Duration(l.BinNS), spike.Time(l.StartNS), spike.Time(l.StopNS), remarks)
	entry(page, "Spikes", fmt.Sprintf("%s read = %s binned + %s outside + %s late + %s filtered",
		prose.Number(l.Read), prose.Number(l.Binned), prose.Number(l.Outside), prose.Number(l.Late),
		prose.Number(l.Filtered)))
}

func withError(value, se *float64) string {
	if value == nil || se == nil {
		return terminal.Rounded(value)
	}
	return fmt.Sprintf("%s ± %.2g", terminal.Rounded(value), *se)
}

func drift(p schemas.Population) string {
	if p.TripletsSignificantPlain == nil {
		return ""
	}
	text := fmt.Sprintf("Without the correction, %s would pass", prose.Count(*p.TripletsSignificantPlain, "triplet"))
	if p.DriftShare != nil {
		text += fmt.Sprintf("; it removes %.0f%% of the summed k3 of those", 100*max(0, min(*p.DriftShare, 1)))
	}
	return text + "."
}

// printShares gives a row for each model, and a column for each statistic.
func (s *session) printShares(page *terminal.Page, scope schemas.Scope) {
	rows := [][]string{{"model"}}
	for _, share := range s.Shares {
		if share.Scope != scope {
			continue
		}
		if !slices.Contains(rows[0], share.Statistic) {
			rows[0] = append(rows[0], share.Statistic)
		}
		at := slices.IndexFunc(rows, func(row []string) bool { return row[0] == share.Model })
		if at < 0 {
			at = len(rows)
			rows = append(rows, []string{share.Model})
		}
		cell := terminal.Null
		if share.Share != nil && share.SE != nil {
			cell = fmt.Sprintf("%.2f ± %.2f", *share.Share, *share.SE)
		}
		rows[at] = append(rows[at], cell)
	}
	if len(rows) > 1 {
		entry(page, "Shares", "The part of the reproducible structure in held-out time that each model explains.")
		page.Grid("    ", rows)
	}
}

func (s *session) printFits(page *terminal.Page, scope schemas.Scope) {
	fits := slices.DeleteFunc(slices.Clone(s.Fits), func(fit schemas.Fit) bool { return fit.Scope != scope })
	if len(fits) > 0 {
		entry(page, "Models", "A misfit is the rms of (observed - predicted)/se; noise alone gives about 1.")
	}
	for _, fit := range fits {
		if fit.Converged || fit.Stop != nil {
			page.Line("    %-10smisfit %s for pairs, %s for triplets",
				fit.Model, misfit(fit.PairMisfit), misfit(fit.TripletMisfit))
		} else {
			page.Line("    %-10sno valid fit", fit.Model)
		}
		for note := range strings.Lines(fit.Notes) {
			page.Paragraph(strings.Repeat(" ", lead)+"- ", note)
		}
	}
}

func misfit(value *float64) string {
	if value == nil {
		return "unknown"
	}
	return fmt.Sprintf("%.1f", *value)
}
