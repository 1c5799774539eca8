package evidence

import (
	"kappa/internal/split"
	"kappa/schemas"
	"kappa/spike"
)

// courseParts is the number of equal parts of the recording: enough to show a short crowded stretch.
const courseParts = 50

// course counts a set's events in each part of the recording, and in each condition.
type course struct {
	observed      []Stretch
	start, length spike.Time
	parts         [courseParts]tally
	conditions    map[string]*tally
	// names has the conditions in the order in which they first come.
	names []string
}

type tally struct {
	duration spike.Time
	events   int64
	expected float64
}

func newCourse(observed []Stretch) *course {
	c := &course{observed: observed, start: observed[0].Start, conditions: map[string]*tally{}}
	c.length = spike.Time(split.Covering(courseParts, int64(observed[len(observed)-1].Stop-c.start)).Length)
	for _, stretch := range observed {
		if c.conditions[stretch.Condition] == nil {
			c.conditions[stretch.Condition] = &tally{}
			c.names = append(c.names, stretch.Condition)
		}
		c.conditions[stretch.Condition].duration += stretch.Stop - stretch.Start
		c.eachOverlap(stretch.Interval, func(part *tally, overlap spike.Time) { part.duration += overlap })
	}
	return c
}

func (c *course) partOf(at spike.Time) int {
	return split.Parts{Length: int64(c.length), Count: courseParts}.Of(int64(at - c.start))
}

func (c *course) eachOverlap(span spike.Interval, visit func(part *tally, overlap spike.Time)) {
	for p := c.partOf(span.Start); p <= c.partOf(span.Stop-1); p++ {
		start := c.start + spike.Time(p)*c.length
		visit(&c.parts[p], min(span.Stop, start+c.length)-max(span.Start, start))
	}
}

func (c *course) addEvent(at spike.Time, condition string) {
	c.parts[c.partOf(at)].events++
	if own := c.conditions[condition]; own != nil {
		own.events++
	}
}

// addExpected spreads a number of events evenly over a span of one condition.
func (c *course) addExpected(span spike.Interval, condition string, events float64) {
	c.conditions[condition].expected += events
	c.eachOverlap(span, func(part *tally, overlap spike.Time) {
		part.expected += events * float64(overlap) / float64(span.Stop-span.Start)
	})
}

// rows leaves out the parts that were not observed.
func (c *course) rows(set int64, withExpected bool) (rows []schemas.EvidenceCourse) {
	rowOf := func(t tally) schemas.EvidenceCourse {
		row := schemas.EvidenceCourse{Set: set, DurationS: float64(t.duration) / 1e9, Events: t.events}
		if withExpected {
			row.Expected = &t.expected
		}
		return row
	}
	for p, part := range c.parts {
		if part.duration > 0 {
			row := rowOf(part)
			row.StartNS = new(int64(c.start) + int64(p)*int64(c.length))
			row.StopNS = new(*row.StartNS + int64(c.length))
			rows = append(rows, row)
		}
	}
	for _, name := range c.names {
		if name != "" {
			row := rowOf(*c.conditions[name])
			row.Condition = &name
			rows = append(rows, row)
		}
	}
	return rows
}
