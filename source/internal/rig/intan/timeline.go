package intan

import (
	"math"
	"slices"
	"sync"

	"kappa/internal/archive"
	"kappa/source/internal/rig"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

const (
	artifact = 128
	// maxWaiting bounds the crossings that are ahead of the waveforms.
	maxWaiting = 1 << 20
)

type crossing struct {
	channel string
	sample  uint32
	id      byte
}

type edge struct {
	sample int64
	line   int
	high   bool
}

// run is an unbroken stretch of waveform samples [first, next), unwrapped to 64 bits.
type run struct {
	first, next int64
	// restarted says that the count began again, and not merely skipped.
	restarted bool
	edges     []edge
}

// timeline merges the two sockets, which have no common order. A crossing waits for
// the waveforms to pass it, since only they show gaps, restarts and wraps.
type timeline struct {
	feed   *rig.Feed
	clock  timebase.Clock
	margin int64

	mutex sync.Mutex
	// runs starts with the one that the crossings have reached.
	runs    []*run
	waiting []crossing
	// sure is the sample of the first run before which every crossing has been passed on.
	sure, lastSpike int64
	word            uint16
	// broken makes the next block start a run.
	broken bool
}

// mark is how far the waveforms had come at some moment.
type mark struct {
	run  *run
	next int64
}

func (t *timeline) frontier() mark {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if len(t.runs) == 0 {
		return mark{}
	}
	last := t.runs[len(t.runs)-1]
	return mark{last, last.next}
}

// unwrap returns the sample nearest to the run's end that has these low bits.
func (r *run) unwrap(sample uint32) int64 { return r.next + int64(int32(sample-uint32(r.next))) }

func (t *timeline) addBlock(sample uint32, words []uint16) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if len(t.runs) == 0 {
		t.runs = []*run{{first: int64(sample), next: int64(sample)}}
		t.sure = int64(sample)
		t.lastSpike = int64(sample) - t.margin
	}
	last := t.runs[len(t.runs)-1]
	if first := last.unwrap(sample); first < last.next {
		t.runs = append(t.runs, &run{first: int64(sample), next: int64(sample), restarted: true})
	} else if first > last.next || t.broken {
		t.runs = append(t.runs, &run{first: first, next: first})
	}
	t.broken = false
	last = t.runs[len(t.runs)-1]
	for frame, word := range words {
		for line := 0; word != t.word && line < 16; line++ {
			changed := (word^t.word)>>line&1 == 1
			if changed && last.next+int64(frame) > last.first { // a line that is found high has not risen
				last.edges = append(last.edges, edge{last.next + int64(frame), line + 1, word>>line&1 == 1})
			}
		}
		t.word = word
	}
	last.next += blockSamples
}

func (t *timeline) addSpikes(crossings []crossing) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for t.waiting = append(t.waiting, crossings...); len(t.waiting) > maxWaiting; t.waiting = t.waiting[1:] {
		t.rejectUnclocked(t.waiting[0])
	}
	t.settle(mark{})
}

// drained says that the spike socket has been empty since the waveforms were at a mark.
func (t *timeline) drained(at mark) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.settle(at)
}

// interrupt follows the end of the data connections. After a clean one, the waveforms show whether anything was missed.
func (t *timeline) interrupt(clean bool) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.settle(mark{})
	t.broken = t.broken || !clean
}

func (t *timeline) end() {
	t.drained(t.frontier())
	for _, c := range t.waiting {
		if len(t.runs) > 0 && t.runs[0].unwrap(c.sample) < t.runs[0].next+t.margin {
			t.pass(c, t.runs[0].unwrap(c.sample))
		} else {
			t.rejectUnclocked(c)
		}
	}
}

func (t *timeline) rejectUnclocked(c crossing) {
	t.feed.Reject(c.channel, t.timeOf(int64(c.sample)), archive.OtherClock,
		"Left out a spike, since the waveform socket gives no clock for it.")
}

func (t *timeline) timeOf(sample int64) spike.Time {
	time, _ := t.clock.FromInt(sample) // 126 years of samples do not pass
	return time
}

func (t *timeline) pass(c crossing, sample int64) {
	t.lastSpike = max(t.lastSpike, sample)
	if c.id == artifact {
		t.feed.Reject(c.channel, t.timeOf(sample), archive.Artefact,
			"Left out a crossing that RHX marks as a likely artifact.")
	} else {
		t.feed.Spike(c.channel, t.timeOf(sample))
	}
}

// passSpikes passes on the crossings of the first run, and reports whether one beyond it has come.
func (t *timeline) passSpikes() (beyond bool) {
	for r := t.runs[0]; len(t.waiting) > 0; t.waiting = t.waiting[1:] {
		c := t.waiting[0]
		sample := r.unwrap(c.sample)
		following := secondOf(t.waiting, r)
		// Crossings ascend, so one that the next contradicts is stray, unless the count has begun again.
		contradicted := following >= t.lastSpike && (sample < t.lastSpike || following < sample)
		restarted := len(t.runs) > 1 && t.runs[1].restarted
		switch {
		case sample >= t.lastSpike && sample < r.next:
			t.pass(c, sample)
		case contradicted && !restarted:
			t.feed.Reject(c.channel, t.timeOf(int64(c.sample)), archive.Stray,
				"Left out a spike at sample %d, which is far from those around it.", c.sample)
		default:
			return true
		}
	}
	return false
}

// secondOf returns the sample of the second crossing that waits, or the lowest number without one.
func secondOf(waiting []crossing, r *run) int64 {
	if len(waiting) < 2 {
		return math.MinInt64
	}
	return r.unwrap(waiting[1].sample)
}

func (t *timeline) settle(drained mark) {
	for len(t.runs) > 0 {
		r, beyond := t.runs[0], t.passSpikes()
		for _, e := range r.edges {
			t.feed.Edge(e.line, e.high, t.timeOf(e.sample))
		}
		sure := t.lastSpike
		r.edges = nil
		if drained.run == r {
			sure = max(sure, drained.next-t.margin)
		} else if drained.run != nil && slices.Contains(t.runs, drained.run) {
			sure = max(sure, r.next-t.margin)
			beyond = true
		}
		if sure > t.sure {
			t.sure = sure
			t.feed.Clock(t.timeOf(sure), new(t.timeOf(t.whole(r))))
		}
		if len(t.runs) == 1 || !beyond {
			return
		}
		t.runs = t.runs[1:]
		if next := t.runs[0]; next.restarted {
			t.feed.Restart()
			t.sure = next.first
			t.lastSpike = next.first - t.margin
		} else {
			t.feed.Lose("Samples were lost")
			t.sure = next.first
		}
	}
}

// whole is the first sample of a run whose crossings were surely all sent to this client.
func (t *timeline) whole(r *run) int64 {
	if r.first == 0 {
		return 0
	}
	return r.first + t.margin
}
