package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"kappa/internal/terminal"
)

// progressVariable, set to "json", asks for progress as lines of JSON. The Python package draws its own bar from them.
const progressVariable = "KAPPA_PROGRESS"

// redrawInterval is the least time between two reports of one step.
const redrawInterval = 100 * time.Millisecond

// progress draws a bar for the current step, if it writes to a terminal.
type progress struct {
	w        io.Writer
	terminal bool
	asJSON   bool

	mutex    sync.Mutex
	step     string
	bar      *progressbar.ProgressBar
	reported time.Time
}

func newProgress(w io.Writer) *progress {
	behind := w
	if outlet, shielded := w.(*terminal.Outlet); shielded {
		behind = outlet.Unwrap()
	}
	file, isFile := behind.(*os.File)
	return &progress{
		w:        w,
		terminal: isFile && term.IsTerminal(int(file.Fd())),
		asJSON:   os.Getenv(progressVariable) == "json",
	}
}

// update takes a total of 0 as unknown. A display that fails is no reason to stop, so it returns no error.
func (p *progress) update(step string, done, total int64) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	switch {
	case p.asJSON:
		p.report(step, done, total)
	case p.terminal:
		p.draw(step, done, total)
	}
	p.step = step
}

func (p *progress) report(step string, done, total int64) {
	if step == p.step && time.Since(p.reported) < redrawInterval {
		return
	}
	p.reported = time.Now()
	_ = json.NewEncoder(p.w).Encode(map[string]any{"step": step, "done": done, "total": total})
}

func (p *progress) draw(step string, done, total int64) {
	const spinner = -1
	if p.bar == nil || step != p.step {
		p.erase()
		p.bar = progressbar.NewOptions64(
			cmp.Or(total, spinner),
			progressbar.OptionSetWriter(p.w),
			progressbar.OptionSetDescription(step),
			progressbar.OptionSetWidth(30),
			progressbar.OptionThrottle(redrawInterval),
			progressbar.OptionClearOnFinish(),
			progressbar.OptionSetRenderBlankState(true),
		)
	}
	_ = p.bar.Set64(done)
}

// finish erases the bar, or tells a program which session was written.
func (p *progress) finish(session string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.erase()
	if p.asJSON {
		_ = json.NewEncoder(p.w).Encode(map[string]string{"written": session})
	}
	flush(p.w) // or the summary could overtake it
}

// fail tells of a session of a study that has no results.
func (p *progress) fail(session string, cause error) {
	line := terminal.Printable(fmt.Sprintf("kappa: session %s: %v", session, cause))
	if p.asJSON {
		encoded, _ := json.Marshal(map[string]string{"failed": session, "cause": cause.Error()}) // plain text
		line = string(encoded)
	}
	p.say(line)
}

// say erases the bar, and prints a line unless it is empty.
func (p *progress) say(line string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.erase()
	if line != "" {
		_, _ = fmt.Fprintln(p.w, line)
	}
}

// Write takes whole lines of the log.
func (p *progress) Write(line []byte) (int, error) {
	p.say(strings.TrimSuffix(string(line), "\n"))
	return len(line), nil
}

func (p *progress) erase() {
	if p.bar != nil {
		_ = p.bar.Finish()
		p.bar = nil
	}
}
