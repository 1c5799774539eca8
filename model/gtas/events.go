package gtas

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// skipChance is the chance allowed that a member misses an event. The model has none, but real members skip.
	skipChance = 0.05
	// tailWidth is how many standard deviations from its place a spike still counts for an event.
	tailWidth = 4
	// backgroundReach is how far each way a member's other spikes give its chance rate: half a default drift window.
	backgroundReach = 0.2
	// leastSeparation merges the repeats that bursting members give an event. Bursts have gaps of up to about 10 ms.
	leastSeparation = 0.01
)

// Event is one firing of an assembly.
type Event struct {
	// Time is the mean of the times at which the members are due.
	Time float64
	// Probability is the posterior probability that this is an event, and no chance coincidence.
	Probability float64
}

// Detector finds the events of one assembly in spikes that are timed to 1 ms.
//
// If events have the rate v, member m is due at a lag with the density f_m, and its other spikes are Poisson at the
// rate b_m, then the posterior odds of an event with its centre in an interval are
//
//	v ∫ dc Π_m (s + (1 - s) Σ f_m(t - c) / b_m)
//
// where the sum is over the member's spikes t, and s is the chance that it skips. Each f_m is taken as Gaussian.
type Detector struct {
	members []detectedMember
	rate    float64
	// quorum is the least number of members that make an event.
	quorum int
	// step spaces the centres that are tried, and reach is how far from one a spike can matter.
	step, reach, separation float64

	next int64 // the next centre, in steps
	peak peak
	due  []float64
}

type detectedMember struct {
	shift      distuv.Normal
	background float64
	spikes     []float64
}

// peak gathers the odds around one maximum.
type peak struct{ odds, moment, height, top float64 }

// NewDetector returns a detector for one of the model's markings. Rates holds each unit's mean rate.
func (m *Model) NewDetector(marking int, rates []float64) *Detector {
	assembly := m.Markings[marking]
	size := len(assembly.Units)
	d := &Detector{rate: assembly.Rate, quorum: m.quorum(assembly), separation: leastSeparation}
	var precision float64
	for member, shift := range assembly.aroundCentre() {
		// A spike lies anywhere in its bin.
		shift.Sigma = math.Sqrt(shift.Sigma*shift.Sigma + lagBin*lagBin/12)
		rate := rates[assembly.Units[member]]
		background := max(rate-assembly.Rate, skipChance*rate)
		d.members = append(d.members, detectedMember{shift: shift, background: background})
		precision += 1 / shift.Variance()
		d.reach = max(d.reach, math.Abs(shift.Mu)+max(tailWidth*shift.Sigma, backgroundReach))
		d.separation = max(d.separation, tailWidth*shift.Sigma)
	}
	d.step = 1 / math.Sqrt(precision)
	d.due = make([]float64, size)
	return d
}

// quorum asks for most of the members, and for more than another assembly could supply.
func (m *Model) quorum(assembly *Marking) int {
	quorum := max(3, len(assembly.Units)/2+1)
	for _, other := range m.Markings {
		if other != assembly {
			quorum = max(quorum, len(common(assembly.Units, other.Units))+1)
		}
	}
	return min(quorum, len(assembly.Units))
}

// common returns the units of a that are also in b.
func common(a, b []int) []int {
	return slices.DeleteFunc(slices.Clone(a), func(unit int) bool { return !slices.Contains(b, unit) })
}

// aroundCentre returns the mean and the spread of each member's shift from the centre of an event.
func (m *Marking) aroundCentre() []distuv.Normal {
	size := float64(len(m.Units))
	var centre float64
	for member := range m.Units {
		centre += m.Lag(member) / size
	}
	shifts := make([]distuv.Normal, len(m.Units))
	for member := range shifts {
		shifts[member] = distuv.Normal{Mu: m.Lag(member) - centre, Sigma: m.Jitter(member)}
		if !m.Cascade {
			continue
		}
		// A gap moves the members after it, and the centre by their share.
		parts := make([]float64, len(m.SD))
		for gap, sd := range m.SD {
			parts[gap] = sd * (size - 1 - float64(gap)) / size
			if gap < member {
				parts[gap] -= sd
			}
		}
		shifts[member].Sigma = floats.Norm(parts, 2)
	}
	return shifts
}

// Add takes a member's next spike. Times count from the start of an unbroken stretch.
func (d *Detector) Add(member int, time float64) {
	d.members[member].spikes = append(d.members[member].spikes, time)
}

// Advance appends to dst the events that are likelier than not and that spikes from `now` on cannot change.
func (d *Detector) Advance(dst []Event, now float64) []Event {
	dst = d.scan(dst, now-d.reach)
	if float64(d.next)*d.step > d.peak.top+d.separation { // no later centre can join the peak
		dst = d.closePeak(dst)
	}
	needed := float64(d.next)*d.step - d.reach
	for m := range d.members {
		member := &d.members[m]
		member.spikes = slices.Delete(member.spikes, 0, sort.SearchFloat64s(member.spikes, needed))
	}
	return dst
}

// End appends the remaining events of a stretch that ends at the given time. Another may follow.
func (d *Detector) End(dst []Event, end float64) []Event {
	dst = d.closePeak(d.scan(dst, end))
	d.next = 0
	for m := range d.members {
		d.members[m].spikes = d.members[m].spikes[:0]
	}
	return dst
}

// scan tries the centres before a limit, and skips those that too few members are near.
func (d *Detector) scan(dst []Event, limit float64) []Event {
	for float64(d.next)*d.step < limit {
		centre := float64(d.next) * d.step
		if earliest := d.earliestQuorum(centre); earliest > centre {
			d.next = max(d.next+1, int64(min(earliest, limit)/d.step))
			continue
		}
		if centre > d.peak.top+d.separation {
			dst = d.closePeak(dst)
		}
		odds := d.rate * d.step * d.likelihoodRatio(centre)
		d.peak.odds += odds
		d.peak.moment += odds * centre
		if odds > d.peak.height {
			d.peak.height = odds
			d.peak.top = centre
		}
		d.next++
	}
	return dst
}

// earliestQuorum returns a time before which no centre from the given one on has a quorum of members near it.
func (d *Detector) earliestQuorum(centre float64) float64 {
	for m, member := range d.members {
		tail := tailWidth * member.shift.Sigma
		first := sort.SearchFloat64s(member.spikes, centre+member.shift.Mu-tail)
		d.due[m] = math.Inf(1)
		if first < len(member.spikes) {
			d.due[m] = member.spikes[first] - member.shift.Mu - tail
		}
	}
	slices.Sort(d.due)
	return d.due[d.quorum-1]
}

func (d *Detector) likelihoodRatio(centre float64) float64 {
	ratio := 1.0
	for _, member := range d.members {
		due := centre + member.shift.Mu
		var density float64
		for _, spike := range member.within(due, tailWidth*member.shift.Sigma) {
			density += member.shift.Prob(spike - centre)
		}
		// The chance rate is the posterior mean, under an exponential prior, given the member's other spikes nearby.
		nearby := max(1, len(member.within(due, backgroundReach)))
		background := float64(nearby) / (2*backgroundReach + 1/member.background)
		ratio *= skipChance + (1-skipChance)*density/max(background, member.background)
	}
	return ratio
}

func (m *detectedMember) within(time, reach float64) []float64 {
	return m.spikes[sort.SearchFloat64s(m.spikes, time-reach):sort.SearchFloat64s(m.spikes, time+reach)]
}

func (d *Detector) closePeak(dst []Event) []Event {
	if d.peak.odds >= 1 {
		dst = append(dst, Event{Time: d.peak.moment / d.peak.odds, Probability: d.peak.odds / (1 + d.peak.odds)})
	}
	d.peak = peak{}
	return dst
}
