package overview

import (
	"io"
	"strconv"
	"time"

	"kappa/internal/prose"
	"kappa/internal/terminal"
	"kappa/report/internal/findings"
)

// Print gives a line to each session at the first bin width, and points to the page.
func (study *Study) Print(w io.Writer, page string) error {
	var p terminal.Page
	if len(study.widths) > 0 {
		width := study.widths[0]
		p.Line("%s, in bins of %v", prose.Count(len(study.sessions), "session"), time.Duration(width))
		rows := [][]string{{"session", "units", "time", "rate_hz", "pairs", "triplets", "warnings"}}
		for _, s := range study.sessions {
			if own := s.byWidth[width]; own != nil {
				rows = append(rows, []string{
					s.name, strconv.Itoa(len(own.units)), findings.RoughTime(own.seconds()), spell(own.meanRate()),
					own.pairs(), own.triplets(), strconv.Itoa(len(s.warnings)),
				})
			}
		}
		p.Grid("  ", rows)
	}
	for _, doubt := range study.doubts() {
		p.Paragraph("WARNING  ", doubt)
	}
	p.Line("")
	p.Line("%s compares them, and 'kappa show' with --session gives one's answer and warnings.", page)
	return p.Send(w)
}

func (s *sample) pairs() string { return found(s.PairsSignificant, s.PairsTested, s.PairsSuspect) }

func (s *sample) triplets() string {
	return found(s.TripletsSignificant, s.TripletsTested, s.TripletsSuspect)
}
