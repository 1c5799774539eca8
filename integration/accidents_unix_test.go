//go:build unix

package integration

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"kappa/internal/outdir"
	"kappa/internal/testkit"
	"kappa/spike"
)

var mishapSeeds = flag.Int("accidents", 12, "how many recordings with random accidents to make")

// clumsyRig is a sender of lines to which things happen.
type clumsyRig struct {
	t       *testing.T
	random  *rand.Rand
	kappa   *process
	address string
	// output is the end of the pipe that Kappa's log and summary go to. Nothing reads it.
	output *os.File
	conn   *net.TCPConn

	now     spike.Time
	clocked bool
	sent    map[sentSpike]int
	// story names the accidents so far.
	story []string
}

// newClumsyRig starts Kappa with both of its outputs in one pipe, as `2>&1 | tee` has them.
func newClumsyRig(t *testing.T, random *rand.Rand, args []string) *clumsyRig {
	output, input, err := os.Pipe()
	testkit.Must(t, err)
	t.Cleanup(func() { _ = output.Close() })
	p := &process{Cmd: exec.CommandContext(t.Context(), binary("kappa"), args...), done: make(chan struct{})}
	p.Stdout = input
	p.Stderr = input
	testkit.Must(t, p.Start())
	go func() {
		_ = p.Wait() // ProcessState has the outcome
		close(p.done)
	}()
	t.Cleanup(p.kill)

	r := &clumsyRig{t: t, random: random, kappa: p, output: output, sent: map[sentSpike]int{}}
	for log := bufio.NewReader(output); r.address == ""; {
		line, err := log.ReadString('\n')
		testkit.Must(t, err)
		_, r.address, _ = strings.Cut(strings.TrimSpace(line), "address=")
	}
	if random.IntN(3) == 0 {
		r.story = append(r.story, "a full pipe")
		go func() { _, _ = input.Write(make([]byte, 1<<20)) }() // which ends when the pipe is closed
	}
	t.Cleanup(func() { _ = input.Close() })
	r.clocked = random.IntN(2) == 0
	r.connect()
	return r
}

func (r *clumsyRig) connect() {
	conn, err := net.Dial("tcp", r.address)
	testkit.Must(r.t, err)
	r.conn = conn.(*net.TCPConn)
	testkit.Must(r.t, r.conn.SetDeadline(time.Now().Add(hangAfter)))
}

// hangUp returns once Kappa has read all that was sent.
func (r *clumsyRig) hangUp() {
	testkit.Must(r.t, r.conn.CloseWrite())
	_, err := io.Copy(io.Discard, r.conn)
	testkit.Must(r.t, err)
	testkit.Must(r.t, r.conn.Close())
}

func (r *clumsyRig) say(format string, args ...any) {
	_, err := fmt.Fprintf(r.conn, format, args...)
	testkit.Must(r.t, err)
}

func (r *clumsyRig) fire(label string, t spike.Time) {
	r.sent[sentSpike{label, t}]++
	r.say("%s %d\n", label, t)
}

func (r *clumsyRig) within(least, most time.Duration) spike.Time {
	return spike.Time(least) + spike.Time(r.random.Int64N(int64(most-least)))
}

var clumsyLabels = []string{"a", "b", "#1", "%c", "unit"}

func (r *clumsyRig) play(seconds int) {
	for end := r.now + spike.Time(seconds)*1e9; r.now < end; {
		r.now += r.within(time.Microsecond, 80*time.Millisecond)
		r.fire(clumsyLabels[r.random.IntN(len(clumsyLabels))], r.now)
		if r.clocked && r.random.IntN(10) == 0 {
			r.say("!clock %d\n", r.now)
		}
	}
}

func (r *clumsyRig) signal(s os.Signal) { testkit.Must(r.t, r.kappa.Process.Signal(s)) }

func (r *clumsyRig) strays(distance spike.Time) {
	for range 1 + r.random.IntN(20) {
		r.fire("a", r.now+distance+r.within(0, time.Second))
	}
}

var mishaps = map[string]func(*clumsyRig){
	"a pause":         func(r *clumsyRig) { r.now += r.within(time.Second, 2*time.Minute) },
	"a step ahead":    func(r *clumsyRig) { r.now += r.within(2*time.Hour, 1000*time.Hour) },
	"a step back":     func(r *clumsyRig) { r.now -= r.within(time.Second, time.Minute) },
	"a quiet restart": func(r *clumsyRig) { r.now = 0 },
	"a restart": func(r *clumsyRig) {
		r.say("!restart\n")
		r.now = 0
	},
	"strays ahead":     func(r *clumsyRig) { r.strays(r.within(20*time.Second, 2*time.Minute)) },
	"strays far ahead": func(r *clumsyRig) { r.strays(r.within(2*time.Hour, 1000*time.Hour)) },
	"strays behind":    func(r *clumsyRig) { r.strays(-r.within(time.Second, time.Minute)) },
	"a gap": func(r *clumsyRig) {
		from := r.now + 1
		r.now += r.within(time.Second, 3*time.Hour)
		r.say("!gap %d %d\n", from, r.now)
	},
	"a late gap":  func(r *clumsyRig) { r.say("!gap %d %d\n", r.now-3e9, r.now-1e9) },
	"a bad label": func(r *clumsyRig) { r.fire(strings.Repeat("x", 300), r.now) },
	"a reconnection": func(r *clumsyRig) {
		r.hangUp()
		r.connect()
	},
	"a broken connection": func(r *clumsyRig) {
		r.say("a 1")
		r.hangUp()
		r.connect()
	},
	"a hang-up":       func(r *clumsyRig) { r.signal(syscall.SIGHUP) },
	"Ctrl-Z":          func(r *clumsyRig) { r.signal(syscall.SIGTSTP) },
	"a closed output": func(r *clumsyRig) { _ = r.output.Close() },
}

// end ends the session in one of the ways, and reports whether Kappa has finished its analysis.
func (r *clumsyRig) end() (analysed bool) {
	endings := [][]os.Signal{
		nil, {syscall.SIGINT}, {syscall.SIGTERM}, {syscall.SIGQUIT}, {syscall.SIGINT, syscall.SIGTERM, syscall.SIGQUIT},
	}
	signals := endings[r.random.IntN(len(endings))]
	r.story = append(r.story, fmt.Sprint("the signals ", signals))
	if signals == nil {
		r.say("!end\n")
	}
	r.hangUp()
	for _, s := range signals {
		r.signal(s)
	}
	if len(signals) < 2 {
		r.kappa.expect(r.t, 0)
		return true
	}
	eventually(r.t, "Kappa to give up", r.kappa.exited)
	return r.kappa.ProcessState.Success()
}

func TestARecordingSurvivesRandomAccidents(t *testing.T) {
	t.Parallel()
	names := slices.Sorted(maps.Keys(mishaps))
	for seed := range *mishapSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random, dir := rand.New(rand.NewPCG(uint64(seed), 0)), t.TempDir()
			settings := []string{"--session", "s", "--bin", "20ms,70ms", "--models", "none"}
			if random.IntN(3) == 0 {
				settings = append(settings, "--units", "a,#1,%c")
			}
			args := []string{"run", "tcp://:0", "--time-unit", "ns", "--out", dir}
			r := newClumsyRig(t, random, append(args, settings...))
			defer func() { t.Log(settings, "clocked:", r.clocked, strings.Join(r.story, ", ")) }()
			r.play(3)
			for range 8 {
				name := names[random.IntN(len(names))]
				r.story = append(r.story, name)
				mishaps[name](r)
				r.play(random.IntN(15))
				time.Sleep(time.Duration(r.within(0, 30*time.Millisecond))) // so that batches end at any place
			}
			analysed := r.end()

			checkArchived(t, dir, r.sent)
			if !analysed {
				return
			}
			checkBalanced(t, dir, r.sent)
			replay := t.TempDir()
			kappa(t, append([]string{"run", outdir.ArchiveDir(dir, "s"), "--out", replay}, settings...)...)
			sameTables(t, replay, dir)
		})
	}
}
