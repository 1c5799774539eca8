package text

import (
	"bytes"
	"slices"

	"kappa/internal/prose"
	"kappa/source/internal/lines"
)

// comments tells the remarks in a file from rows whose label starts with a comment mark, by the shape of its table.
type comments struct {
	separator byte
	// model is the last row of the sample that has no mark.
	model [][]byte
	// top is the number of the first line that has no mark, and headed says that it holds no number.
	top    int
	headed bool

	count int
	// doubtful counts the comments that could be rows, of which the first is on the line firstDoubtful.
	doubtful, firstDoubtful int
}

func newComments(sample []lines.Line) comments {
	plain := slices.DeleteFunc(slices.Clone(sample), lines.Line.IsComment)
	var c comments
	if len(plain) > 0 {
		c.top = plain[0].Number
	} else {
		plain = sample
	}
	c.separator = lines.FindSeparator(plain)
	c.model = c.fields(plain[len(plain)-1])
	c.headed = !hasNumber(c.fields(plain[0]))
	return c
}

func (c *comments) fields(l lines.Line) [][]byte {
	fields, _ := lines.Split(nil, l.Text, c.separator) // a line that cannot be split is no row
	return lines.Trim(fields)
}

// skip reports whether a line is a comment, and counts it.
func (c *comments) skip(l lines.Line) bool {
	if !l.IsComment() {
		return false
	}
	fields, above := c.fields(l), l.Number < c.top
	// Remarks mostly have a space after the mark, and stand above the table.
	word, _, _ := bytes.Cut(l.Text, []byte(" "))
	glued := len(bytes.TrimLeft(word, `"#%/`)) > 0
	switch {
	case !c.isShapedLikeRow(fields), above && (c.headed || !glued):
	case glued && l.Text[0] != '#' && (!above || c.separator != ' '):
		return false
	case c.doubtful == 0:
		c.firstDoubtful = l.Number
		fallthrough
	default:
		c.doubtful++
	}
	c.count++
	return true
}

func (c *comments) isShapedLikeRow(fields [][]byte) bool {
	if len(fields) < 2 || len(c.model) < 2 {
		return false
	}
	values := fields[1:]
	if hasNumber(values) {
		return len(fields) == len(c.model) || countWords(values) == 0 // trains differ in length
	}
	return len(fields) == len(c.model) && !hasNumber(c.model[1:]) && c.separator != ' '
}

// warnOfComments tells of the comments that may have been meant as rows.
func (s *sample) warnOfComments() {
	if c := s.comments; c.doubtful > 0 {
		s.sink.Warn("%s: skipped %s with the shape of a row, first on line %d. "+
			"If such a line starts with a label, put that in double quotes, with no space after its first sign.",
			s.input.Name, prose.Count(c.doubtful, "comment"), c.firstDoubtful)
	}
}
