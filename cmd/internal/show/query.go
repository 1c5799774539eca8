package show

import (
	"cmp"
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/spike"
	"kappa/tables"
)

// maxSorted bounds the rows that are held in memory.
const maxSorted = 2_000_000

var unitColumns = []any{"unit", "unit_i", "unit_j", "unit_k", "unit_l", "source", "target"}

// Query narrows and orders a table. The zero value leaves it as it is.
type Query struct {
	// Units keeps the rows that name all of these units, by their labels or short names.
	Units []string
	// Sort is a column, after a minus for falling order. Nulls come last.
	Sort string
	// Limit is 0 for none.
	Limit int
	// Columns are those to print, in this order. Units and Sort may use others.
	Columns []string
}

// IsZero reports whether the query leaves a table as it is.
func (q Query) IsZero() bool {
	return q.Units == nil && q.Sort == "" && q.Limit == 0 && q.Columns == nil
}

// scan is [scanTable] through the query. It returns the number of rows that match, or a lower bound once visit stops
// it.
func (q Query) scan(dir, table string, sessions []string, visit func(cells []any) bool) (matching int64, err error) {
	var header []any
	var held [][]any
	var refusal error
	labels, err := findLabels(dir, sessions, q.Units)
	if err != nil {
		return 0, err
	}
	name, falling := strings.CutPrefix(q.Sort, "-")
	prune := func() {
		column := slices.Index(header, any(name))
		slices.SortStableFunc(held, func(a, b []any) int { return compareCells(a[column], b[column], falling) })
		held = held[:min(len(held), cmp.Or(q.Limit, len(held)))]
	}
	total, err := scanTable(dir, table, sessions, func(cells []any) bool {
		if header == nil {
			header = cells
			refusal = q.check(table, name, header)
			return refusal == nil && visit(q.chosen(header, header))
		}
		session := sessions[0]
		if len(sessions) > 1 {
			session = cells[len(cells)-1].(string)
		}
		if !matches(header, cells, labels[session]) {
			return true
		}
		matching++
		if name == "" {
			return visit(q.chosen(header, cells)) && matching != int64(q.Limit)
		}
		held = append(held, slices.Clone(cells))
		if q.Limit > 0 && len(held) > 2*q.Limit+4096 {
			prune()
		}
		if len(held) > maxSorted {
			refusal = fault.Input("--sort holds up to %s; add --limit or --unit, or use DuckDB with %s",
				prose.Count(maxSorted, "row"), tables.ViewsFile)
		}
		return refusal == nil
	})
	if err := cmp.Or(err, refusal); err != nil {
		return 0, err
	}
	if len(q.Units) == 0 {
		matching = total
	}
	prune()
	for _, row := range held {
		if !visit(q.chosen(header, row)) {
			break
		}
	}
	return matching, nil
}

func (q Query) check(table, sorted string, header []any) error {
	switch {
	case q.Limit < 0:
		return fault.Input("--limit: give a number of rows above 0")
	case q.Sort != "" && !slices.Contains(header, any(sorted)):
		return missingColumn("--sort", table, sorted, header)
	case len(q.Units) > 0 && !slices.ContainsFunc(header, isUnitColumn):
		return fault.Input("--unit: the rows of the table %s name no units", table)
	}
	for _, name := range q.Columns {
		if !slices.Contains(header, any(name)) {
			return missingColumn("--columns", table, name, header)
		}
	}
	return nil
}

func missingColumn(flag, table, name string, header []any) error {
	return fault.Input("%s: the table %s has no column %q; choose among %s",
		flag, table, name, strings.Join(format(header, "", 0, strings.Clone), ", "))
}

// chosen returns the cells of a row that are to be printed.
func (q Query) chosen(header, cells []any) []any {
	if len(q.Columns) == 0 {
		return cells
	}
	kept := make([]any, len(q.Columns))
	for c, name := range q.Columns {
		kept[c] = cells[slices.Index(header, any(name))]
	}
	return kept
}

func matches(header, cells []any, labels []string) bool {
	for _, label := range labels {
		found := false
		for c, cell := range cells {
			found = found || cell == any(label) && slices.Contains(unitColumns, header[c])
		}
		if !found {
			return false
		}
	}
	return true
}

func compareCells(a, b any, falling bool) int {
	if a == nil || b == nil {
		return compareBools(a == nil, b == nil)
	}
	if falling {
		a, b = b, a
	}
	switch x := a.(type) {
	case float64:
		return cmp.Compare(x, b.(float64))
	case int64:
		return cmp.Compare(x, b.(int64))
	case bool:
		return compareBools(x, b.(bool))
	}
	return spike.CompareLabels(a.(string), b.(string))
}

func isUnitColumn(name any) bool { return slices.Contains(unitColumns, name) }

// compareBools puts false first.
func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}
