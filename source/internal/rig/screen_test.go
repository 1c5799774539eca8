package rig

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"kappa/internal/archive"
	"kappa/internal/testkit"
	"kappa/spike"
)

// player sends one unit's spikes, by the made-up wall clock of a test.
type player struct {
	*Feed
	clocked bool
}

// play sends so many spikes a second in real time.
func (p player) play(from, to, rate int) {
	for s := from * rate; s < to*rate; s++ {
		t := spike.Time(s) * second / spike.Time(rate)
		p.Spike("a", t)
		if p.clocked {
			p.Clock(t, nil)
		}
		time.Sleep(time.Second / time.Duration(rate))
	}
}

// burst sends spikes at once, a millisecond apart.
func (p player) burst(from spike.Time, spikes int) {
	for s := range spike.Time(spikes) {
		p.Spike("a", from*second+s*second/1000)
	}
}

// outcome plays a rig, and says what became of its spikes, and what it warned of.
func outcome(t *testing.T, clocked bool, play func(player)) (counts, warnings string) {
	s := New("test", 5*time.Second, slog.New(slog.DiscardHandler))
	s.Add("test", FeedOptions{Holdback: second / 4, MaxUnits: 1}, func(_ context.Context, f *Feed) error {
		play(player{f, clocked})
		return nil
	})
	var onTime, moved, late, stray, gaps int
	var extras archive.Extras
	watermark := -spike.MaxTime
	ctx := archive.WithKeeper(t.Context(), func(given archive.Extras) { extras = given })
	testkit.Must(t, s.Stream(ctx, func(batch spike.Batch) error {
		for i, time := range batch.Times {
			switch {
			case time < watermark:
				late++
			case extras.Offsets[i] != 0:
				moved++
			default:
				onTime++
			}
		}
		for _, mark := range batch.Marks {
			if mark.Kind == spike.Lost {
				gaps++
			}
		}
		stray += len(extras.LeftOut)
		watermark = batch.Watermark
		return nil
	}))
	counts = fmt.Sprintf("%d on time, %d moved, %d late, %d stray, %d gaps", onTime, moved, late, stray, gaps)
	return counts, strings.Join(s.Info().Warnings, "\n")
}

func TestStepsOfTheClockAreToldFromStrayTimes(t *testing.T) {
	for name, c := range map[string]struct {
		// after follows 60 s of 10 spikes a second.
		after         func(player)
		want, warning string
	}{
		"a silence": {
			func(p player) { time.Sleep(5 * time.Minute); p.play(360, 370, 10) },
			"700 on time, 0 moved, 0 late, 0 stray, 0 gaps", "",
		},
		"a gap": {
			func(p player) { p.Gap(60*second, 7260*second); p.play(7260, 7270, 10) },
			"700 on time, 0 moved, 0 late, 0 stray, 1 gaps", "",
		},
		"a step ahead": {
			func(p player) { p.play(7260, 7270, 10) },
			"700 on time, 0 moved, 0 late, 0 stray, 1 gaps", "stepped ahead from 59.9s to 7260s",
		},
		"a step ahead with few spikes": {
			func(p player) { p.play(7260, 7265, 1) },
			"605 on time, 0 moved, 0 late, 0 stray, 1 gaps", "stepped ahead",
		},
		"a stray within a step": {
			func(p player) { p.play(7260, 7261, 2); p.burst(1e6, 1); p.play(7261, 7270, 10) },
			"692 on time, 0 moved, 0 late, 1 stray, 1 gaps", "Left out the time 1000000s",
		},
		"strays ahead": {
			func(p player) { p.burst(1000, stepEvents-1); p.play(60, 70, 10) },
			"700 on time, 0 moved, 0 late, 15 stray, 0 gaps", "Left out the time",
		},
		"a last stray": {
			func(p player) { p.burst(1e6, 2) },
			"600 on time, 0 moved, 0 late, 2 stray, 0 gaps", "Left out the time",
		},
		"a restart": {
			func(p player) { p.play(0, 100, 10) },
			"600 on time, 1000 moved, 0 late, 0 stray, 1 gaps", "fell back from 59.9s to 0s",
		},
		"a restart with few spikes": {
			func(p player) { p.play(0, 10, 1) },
			"600 on time, 10 moved, 0 late, 0 stray, 1 gaps", "fell back",
		},
		"a backlog": {
			func(p player) { p.burst(20, 500); p.play(60, 70, 10) },
			"700 on time, 0 moved, 500 late, 0 stray, 0 gaps", "send !restart",
		},
		"stragglers before a silence": {
			func(p player) { p.burst(20, 50); time.Sleep(time.Minute); p.play(120, 130, 10) },
			"700 on time, 0 moved, 50 late, 0 stray, 0 gaps", "far behind",
		},
		"a short step back": {
			func(p player) { p.play(55, 59, 10) },
			"600 on time, 0 moved, 40 late, 0 stray, 0 gaps", "",
		},
		"a late gap": {
			func(p player) { p.Gap(10*second, 20*second) },
			"600 on time, 0 moved, 0 late, 0 stray, 1 gaps", "The gap from 10s to 20s was reported after",
		},
	} {
		for _, clocked := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				got, warnings := outcome(t, clocked, func(p player) {
					p.play(0, 60, 10)
					c.after(p)
				})
				if got != c.want || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
					t.Errorf("%s, clocked %v: %s, want %s; the warnings are %q", name, clocked, got, c.want, warnings)
				}
			})
		}
	}
}

func TestAClockThatStopsComingIsWarnedOf(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, warnings := outcome(t, false, func(p player) {
			p.Clock(0, nil)
			p.play(0, 20, 10)
		})
		testkit.Mentions(t, warnings, "Its clock stands still")
	})
}
