package scan

import (
	"bytes"
	"slices"
	"strings"

	"kappa/internal/prose"
	"kappa/internal/spikefile"
	"kappa/internal/vocabulary"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

const (
	// A column that varies within units is a measure of each spike once it has more values than these: as many
	// as a probe has channels if its name says that ids may restart in it, and else a few.
	mostNamedValues, mostOtherValues = 2048, 64
	// Rows within one slot of time count as simultaneous, and so many slots are sampled.
	slotWidth, sampledSlots = spike.Time(20e6), 4096
	// leastShared is the fewest simultaneous rows by which a column is judged.
	leastShared = 10
	// A condition changes within 1 slot in 50 if its trials last a second. Two equal populations differ in half.
	sharedPerClash = 10
)

// others follows the columns of a table of spikes that are not its time or its trials. One that has a single value
// for each unit describes the units. One that has several may be a column in which the ids restart.
type others struct {
	names   []string
	columns []*otherColumn
	// watched lists the columns that are still of interest.
	watched []int
	// joined lists those that an earlier pass has found to be a part of the label.
	joined []int
	// unit is the --unit-column that is in effect, and chosen is set if the user gave it.
	unit   string
	chosen bool
}

type otherColumn struct {
	role vocabulary.Role
	// values numbers the different texts from 1, and ofUnit has the number of each unit's first.
	values map[string]int32
	texts  []string
	ofUnit []int32
	// varies is set once a unit has two values. Fractional is set if any value is a number with a fraction.
	varies, fractional bool
	slots              []slot
	// shared counts the rows that fell in the slot of an earlier one, and clashes those with another value.
	shared, clashes int
}

type slot struct {
	number spike.Time
	value  int32
}

func (s *Sink) watchOthers(names []string, c Columns, options Options) {
	o := &s.others
	o.names = names
	o.columns = make([]*otherColumn, len(names))
	o.chosen = options.UnitColumn != ""
	var units []string
	for _, column := range c.Units {
		units = append(units, names[column])
	}
	o.unit = strings.Join(units, ",")
	for column, name := range names {
		isWholeLabel := len(c.Units) == 1 && column == c.Unit
		if column != c.Time && !isWholeLabel && !slices.Contains(c.Segments, column) && name != "" {
			o.columns[column] = &otherColumn{role: vocabulary.RoleOf(name), values: map[string]int32{}}
			o.watched = append(o.watched, column)
		}
	}
}

func (o *others) add(t spike.Time, unit uint32, fields [][]byte) {
	for _, column := range o.watched {
		c := o.columns[column]
		if !c.add(t, unit, fields[column]) {
			o.columns[column] = nil
			isDropped := func(other int) bool { return other == column }
			o.watched = slices.DeleteFunc(slices.Clone(o.watched), isDropped)
		}
	}
}

// add reports whether the column is still of interest.
func (c *otherColumn) add(t spike.Time, unit uint32, field []byte) bool {
	for int(unit) >= len(c.ofUnit) {
		c.ofUnit = append(c.ofUnit, 0)
	}
	value := c.ofUnit[unit]
	switch {
	case IsMissing(field):
		return true
	case value == 0:
		value = c.number(field)
		c.ofUnit[unit] = value
	case c.texts[value-1] != string(field):
		value = c.number(field)
		c.varies = c.varies || value != c.ofUnit[unit]
	}
	c.sample(t, value)
	most := mostOtherValues
	if c.mayRestartIDs() {
		most = mostNamedValues
	}
	return !c.varies || len(c.texts) <= most && !c.fractional
}

func (c *otherColumn) mayRestartIDs() bool {
	return c.role == vocabulary.Scope || c.role == vocabulary.Channel
}

// number takes 3.0 for 3, as in a label.
func (c *otherColumn) number(field []byte) int32 {
	plain := PlainID(field[:min(len(field), maxLabelBytes)])
	if value, known := c.values[string(plain)]; known {
		return value
	}
	c.fractional = c.fractional || bytes.ContainsRune(plain, '.') && timebase.IsNumber(plain)
	c.texts = append(c.texts, string(plain))
	c.values[string(plain)] = int32(len(c.texts))
	return int32(len(c.texts))
}

func (c *otherColumn) sample(t spike.Time, value int32) {
	if c.slots == nil {
		c.slots = make([]slot, sampledSlots)
	}
	number := t / slotWidth
	switch s := &c.slots[uint64(number)%sampledSlots]; {
	case s.value == 0:
		*s = slot{number, value}
	case s.number == number:
		c.shared++
		if s.value != value {
			c.clashes++
		}
	}
}

// isSimultaneous reports whether different values occur at the same time, as populations do and conditions do not.
// Known is false if too few rows were simultaneous to tell.
func (c *otherColumn) isSimultaneous() (simultaneous, known bool) {
	return c.clashes*sharedPerClash > c.shared, c.shared >= leastShared
}

// toJoin lists the columns in which the ids plainly restart. A region that changes with time is rather one of a maze.
func (o *others) toJoin() (columns []int) {
	for _, column := range o.watched {
		c := o.columns[column]
		simultaneous, known := c.isSimultaneous()
		if !o.chosen && o.joined == nil && c.varies && c.role == vocabulary.Scope && (simultaneous || !known) {
			columns = append(columns, column)
		}
	}
	return columns
}

// describeOthers says which columns were joined to the label, and warns of those that perhaps should be.
func (s *Sink) describeOthers() {
	o := &s.others
	if o.joined != nil {
		s.Warn("The ids restart for each value of %s, so a unit is labelled by %s. All units are analysed together, "+
			"unless you pass --each.", nameColumns(o.names, o.joined), strings.ReplaceAll(o.unit, ",", string(joint)))
	}
	for _, column := range o.watched {
		c := o.columns[column]
		if alike := prose.Lookalikes(c.texts); alike != "" && c.role == vocabulary.Scope {
			s.Warn("Some values of column %s are nearly the same: %s. If they are one, spell them alike.",
				prose.Quote(o.names[column]), alike)
		}
		simultaneous, known := c.isSimultaneous()
		if name := o.names[column]; c.varies && (c.mayRestartIDs() || simultaneous && known) {
			s.Warn("Column %s is not used. If unit labels restart for each of its values, their spikes are mixed; "+
				"--unit-column %s joins the columns.", prose.Quote(name), prose.Quote(name+","+o.unit))
		}
	}
}

// Properties returns the tables, with a row for each unit, that the file has left for others to interpret:
// those of its description, and its columns that have one value for each unit.
func (s *Sink) Properties() []spikefile.Properties {
	if s.description != nil {
		return s.description.Properties
	}
	table := spikefile.Properties{Place: "the table", Columns: map[string][]string{}}
	for _, column := range s.others.watched {
		c := s.others.columns[column]
		if c.varies {
			continue
		}
		values := make([]string, len(s.Units))
		for unit, value := range c.ofUnit {
			if value > 0 {
				values[unit] = c.texts[value-1]
			}
		}
		table.Columns[s.others.names[column]] = values
	}
	return []spikefile.Properties{table}
}
