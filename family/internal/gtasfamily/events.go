package gtasfamily

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"
	"time"

	"kappa/family"
	"kappa/model/gtas"
	"kappa/schemas"
	"kappa/spike"
)

// membership places a unit in one assembly.
type membership struct{ marking, member int }

// conditionTally counts one condition's time, and each assembly's events in it.
type conditionTally struct {
	name   string
	place  int32
	bins   int64
	events []int64
}

// event is one firing of an assembly. A long session has millions.
type event struct {
	time        spike.Time
	probability float64
	// condition is a place among the conditions of the pass.
	marking, condition int32
}

// eventPass finds the events of a fit's assemblies, which are its first markings.
type eventPass struct {
	data      *family.Data
	result    *gtas.Result
	detectors []*gtas.Detector
	// memberships is by the unit's index.
	memberships [][]membership
	conditions  []*conditionTally
	byName      map[string]*conditionTally
	events      []event
}

func newEventPass(data *family.Data, result *gtas.Result) *eventPass {
	p := &eventPass{
		data: data, result: result,
		memberships: make([][]membership, len(data.Units)), byName: map[string]*conditionTally{},
	}
	rates := ratesOf(data, result.Units)
	for number, marking := range result.Model.Markings {
		if len(marking.Units) < 3 {
			break
		}
		p.detectors = append(p.detectors, result.Model.NewDetector(number, rates))
		for member, unit := range marking.Units {
			index := result.Units[unit].Index
			p.memberships[index] = append(p.memberships[index], membership{number, member})
		}
	}
	return p
}

func (p *eventPass) run(ctx context.Context) error {
	if p.detectors == nil {
		return nil
	}
	return p.data.Replay(ctx, family.LagBin, p.add)
}

func (p *eventPass) add(block family.Block) error {
	counts, width := block.Counts, family.LagBin.Seconds()
	for e, unit := range counts.Unit {
		for _, in := range p.memberships[unit] {
			for range counts.Count[e] {
				p.detectors[in.marking].Add(in.member, (float64(counts.Bin[e])+0.5)*width)
			}
		}
	}
	tally := p.tally(block.Stretch.Condition)
	tally.bins += counts.To - counts.From
	for marking, detector := range p.detectors {
		advance := detector.Advance
		if block.Ended {
			advance = detector.End
		}
		for _, found := range advance(nil, float64(counts.To)*width) {
			tally.events[marking]++
			at := block.Stretch.Start + spike.Time(math.Round(found.Time*float64(time.Second)))
			p.events = append(p.events, event{at, found.Probability, int32(marking), tally.place})
		}
	}
	return nil
}

// write writes the tables assembly_events and assembly_rates.
func (p *eventPass) write(out family.Output) error {
	if p.detectors == nil {
		return nil
	}
	err := family.Stream(out, func(yield func(schemas.AssemblyEvent) bool) {
		for _, e := range p.events {
			row := schemas.AssemblyEvent{
				Scope: p.data.Scope, Marking: int64(e.marking), Condition: p.conditions[e.condition].condition(),
				TimeNS: int64(e.time), Probability: e.probability,
			}
			if !yield(row) {
				return
			}
		}
	})
	if err != nil {
		return err
	}
	return family.Write(out, p.rates()...)
}

// findings returns the assemblies, the most frequent first.
func (p *eventPass) findings() (found []family.Finding) {
	markings := p.result.Model.Markings
	numbers := upTo(len(p.detectors))
	slices.SortStableFunc(numbers, func(a, b int) int { return cmp.Compare(markings[b].Rate, markings[a].Rate) })
	for _, number := range numbers {
		marking := markings[number]
		members := upTo(len(marking.Units))
		slices.SortStableFunc(members, func(a, b int) int { return cmp.Compare(marking.Lag(a), marking.Lag(b)) })
		span := marking.Lag(members[len(members)-1]) - marking.Lag(members[0])
		assembly := family.Finding{
			Kind: schemas.KindAssembly, Span: time.Duration(span * 1e9), Events: p.eventsOf(number),
		}
		for _, member := range members {
			assembly.Units = append(assembly.Units, p.result.Units[marking.Units[member]])
		}
		found = append(found, assembly)
	}
	return found
}

func upTo(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

func (p *eventPass) eventsOf(marking int) iter.Seq2[spike.Time, string] {
	return func(yield func(spike.Time, string) bool) {
		for _, e := range p.events {
			if int(e.marking) == marking && !yield(e.time, p.conditions[e.condition].name) {
				return
			}
		}
	}
}

func (p *eventPass) tally(condition string) *conditionTally {
	if p.byName[condition] == nil {
		p.byName[condition] = &conditionTally{
			name: condition, place: int32(len(p.conditions)), events: make([]int64, len(p.detectors)),
		}
		p.conditions = append(p.conditions, p.byName[condition])
	}
	return p.byName[condition]
}

// condition is nil for time that has none.
func (t *conditionTally) condition() *string {
	if t.name == "" {
		return nil
	}
	return &t.name
}

func (p *eventPass) rates() (rows []schemas.AssemblyRate) {
	for marking := range p.detectors {
		for _, tally := range p.conditions {
			if tally.bins == 0 {
				continue
			}
			events := float64(tally.events[marking])
			seconds := float64(tally.bins) * family.LagBin.Seconds()
			rows = append(rows, schemas.AssemblyRate{
				Scope: p.data.Scope, Marking: int64(marking), Condition: tally.condition(),
				Events: tally.events[marking], DurationS: seconds,
				RateHz: events / seconds, RateSE: math.Sqrt(max(events, 1)) / seconds,
			})
		}
	}
	return rows
}
