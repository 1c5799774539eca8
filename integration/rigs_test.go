package integration

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"kappa/internal/outdir"
	"kappa/internal/testkit"
	"kappa/tables"
)

type rigSpike struct {
	label  string
	sample int
}

// rigSpikes returns 30 s of the example at 30 kHz, under a rig's labels, and the same as a file.
func rigSpikes(t *testing.T, label func(unit int) string) (spikes []rigSpike, path string) {
	text := "unit,sample\n"
	for line := range strings.Lines(read(t, "testdata/example.csv")) {
		var unit int
		var seconds float64
		if n, _ := fmt.Sscanf(line, "n%d,%f", &unit, &seconds); n == 2 && seconds < 30 {
			spikes = append(spikes, rigSpike{label(unit), int(seconds * 30000)})
			text += fmt.Sprintf("%s,%d\n", label(unit), int(seconds*30000))
		}
	}
	slices.SortStableFunc(spikes, func(a, b rigSpike) int { return cmp.Compare(a.sample, b.sample) })
	return spikes, testkit.WriteFile(t, t.TempDir(), "spikes.csv", text)
}

var rigFlags = []string{"--session", "s", "--bin", "5ms,30ms", "--models", "gtas", "--snapshots", "50ms"}

func analyse(t *testing.T, args ...string) (dir string) {
	dir = t.TempDir()
	kappa(t, slices.Concat([]string{"run", "--out", dir}, rigFlags, args)...)
	return dir
}

func attach(t *testing.T, args ...string) (p *process, dir string) {
	dir = t.TempDir()
	return start(t, nil, binary("kappa"), slices.Concat([]string{"run", "--out", dir}, rigFlags, args)...), dir
}

// sameTables compares all but those that describe the source, and any others that are named.
func sameTables(t *testing.T, got, want string, except ...string) {
	t.Helper()
	dump := func(dir, table string) string {
		sessions, err := tables.Sessions(dir)
		testkit.Must(t, err)
		var text []byte
		testkit.Must(t, tables.Scan(dir, table, sessions[0], func(cells []any) bool {
			text = fmt.Appendln(text, cells...)
			return true
		}))
		return string(text)
	}
	for _, table := range tables.Names() {
		if a, b := dump(got, table), dump(want, table); a != b &&
			!slices.Contains(append(except, "sessions", "notes"), table) {
			t.Errorf("the %s tables differ:\n%.300s\nagainst\n%.300s", table, a, b)
		}
	}
}

// checkLive compares a live session with a file's tables, and with a replay of its own archive.
func checkLive(t *testing.T, dir, want string, except ...string) {
	t.Helper()
	sameTables(t, dir, want, except...)
	sameTables(t, analyse(t, outdir.ArchiveDir(dir, "s")), dir)
}

func interrupt(t *testing.T, p *process) {
	t.Helper()
	if err := p.Process.Signal(os.Interrupt); err != nil {
		t.Skip("needs signals: ", err)
	}
	p.expect(t, 0)
}

func epochsFile(t *testing.T, lines string) string {
	return testkit.WriteFile(t, t.TempDir(), "epochs.csv", "start,stop,condition\n"+lines)
}

func TestOpenEphysThroughLibzmqGivesTheTablesOfAFile(t *testing.T) {
	t.Parallel()
	testkit.Python(t)
	_, file := rigSpikes(t, func(unit int) string { return fmt.Sprintf("Electrode %d:%d", unit/2, unit%2) })
	var trials string
	for trial := range 10 {
		trials += fmt.Sprintf("%d,%d,left\n", 3*trial+1, 3*trial+2)
	}
	inTrials := []string{"--epochs", epochsFile(t, trials)}
	for _, c := range []struct {
		mode, query string
		live, file  []string
		except      []string
	}{
		{mode: "interface"},
		{mode: "broadcaster"},
		{mode: "interface", live: []string{"--ttl", "1=left"}, file: inTrials},
		{mode: "interface", query: "?lines=gui", live: []string{"--ttl", "2=left"}, file: inTrials},
		// The gap runs from 200 samples before the first lost block to the end of the first block after.
		{
			mode:   "lossy",
			live:   []string{"--start", "0s", "--stop", "25s"},
			file:   []string{"--epochs", epochsFile(t, "0,2.326666666,\n2.823333333,25,\n")},
			except: []string{"epochs", "ledger"},
		},
	} {
		rig := exec.CommandContext(t.Context(), os.Getenv("KAPPA_PYTHON"),
			testkit.Path(t, "integration/python/open_ephys.py"), file, c.mode)
		rig.Stderr = os.Stderr
		output, err := rig.StdoutPipe()
		testkit.Must(t, cmp.Or(err, rig.Start()))
		port, _ := bufio.NewReader(output).ReadString('\n')
		p, dir := attach(t, append(c.live, "openephys://127.0.0.1:"+strings.TrimSpace(port)+c.query)...)
		if c.mode == "lossy" {
			p.expect(t, 0)
			testkit.Mentions(t, p.stderr.String(), "Messages were lost")
			_, _ = rig.Process.Kill(), rig.Wait()
		} else {
			testkit.Must(t, rig.Wait())
			p.await(t, "the connection dropped", map[string]int{"broadcaster": 1, "interface": 2}[c.mode])
			interrupt(t, p)
		}
		if slices.Contains(c.live, "--ttl") {
			testkit.Mentions(t, p.stderr.String(), "TTL lines count from")
		}
		checkLive(t, dir, analyse(t, append(c.file, file, "--sample-rate", "30000")...), c.except...)
	}
}

// sender connects to the listener of a process whose URL has the name.
func sender(t *testing.T, p *process, name string) net.Conn {
	t.Helper()
	var match []string
	eventually(t, "a listener", func() bool {
		match = regexp.MustCompile(name + `\S* address=(\S+)`).FindStringSubmatch(p.stderr.String())
		return match != nil
	})
	conn, err := net.Dial("tcp", match[1])
	if err != nil {
		t.Fatalf("%v\n%s", err, &p.stderr)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func writeSpikes(w io.Writer, spikes []rigSpike) {
	var text []byte
	for _, s := range spikes {
		text = fmt.Appendf(text, "%s %d\n", s.label, s.sample)
	}
	_, _ = w.Write(text) // the tables show what is missing
}

func TestTwoSendersOfLinesAreJoinedAndReadableMidSession(t *testing.T) {
	t.Parallel()
	spikes, file := rigSpikes(t, func(unit int) string { return fmt.Sprint([]string{"a/", "b/"}[unit%2], unit) })
	own := map[string][]rigSpike{}
	for _, s := range spikes {
		own[s.label[:1]] = append(own[s.label[:1]], rigSpike{s.label[2:], s.sample})
	}
	p, dir := attach(t, "tcp://:0?name=a", "tcp://:0?name=b", "--sample-rate", "30000", "--stall", "1m")
	a, b := sender(t, p, "name=a"), sender(t, p, "name=b")
	writeSpikes(a, own["a"][:100])
	testkit.Must(t, a.Close())
	a = sender(t, p, "name=a")
	writeSpikes(a, own["a"][100:])
	rest := own["b"]
	eventually(t, "a snapshot", func() bool {
		writeSpikes(b, rest[:min(5, len(rest))])
		rest = rest[min(5, len(rest)):]
		sessions, _ := tables.Sessions(dir)
		return sessions != nil
	})
	if ledger := rows(t, dir, "ledger")[0]; ledger["partial"] != "true" || ledger["binned"] == "0" {
		t.Errorf("the snapshot's ledger: %v", ledger)
	}
	writeSpikes(b, rest)
	_, _ = io.WriteString(a, "!end\n")
	_, _ = io.WriteString(b, "!end\n")
	p.expect(t, 0)
	checkLive(t, dir, analyse(t, file, "--sample-rate", "30000"))
}

func TestBadInputOnASocketIsNamedAndTheSessionGoesOn(t *testing.T) {
	t.Parallel()
	spikes, _ := rigSpikes(t, func(unit int) string { return fmt.Sprint(unit) })
	p, dir := attach(t, "tcp://:0?units=16", "--sample-rate", "30000")
	for _, garbage := range []string{strings.Repeat("x", 1<<20), strings.Repeat("\x00\xff what\n", 500)} {
		stray := sender(t, p, "")
		_, _ = io.WriteString(stray, garbage)
		_, _ = io.Copy(io.Discard, stray)
	}
	conn := sender(t, p, "")
	writeSpikes(conn, spikes[:800])
	writeSpikes(conn, []rigSpike{{"1", 4e13}, {"1", 3e6}})
	for label := range 5000 {
		writeSpikes(conn, []rigSpike{{fmt.Sprint("new", label), spikes[800].sample}})
	}
	writeSpikes(conn, spikes[800:])
	eventually(t, "the archive", func() bool {
		parts, _ := filepath.Glob(filepath.Join(outdir.ArchiveDir(dir, "s"), "*.parquet"))
		return parts != nil
	})
	_, _ = io.WriteString(conn, "1 3000\n!end\n")
	testkit.Mentions(t, strings.Join(strings.Fields(p.expect(t, 0)), " "), "longer than 4096 bytes", "Skipped line 1",
		"far ahead", "raise the limit with ?units=", "1 late spike")
	if l := rows(t, dir, "ledger")[0]; l["binned"] != fmt.Sprint(len(spikes)) || l["filtered"] != "5002" ||
		l["late"] != "1" {
		t.Errorf("the ledger of %d good spikes: %v", len(spikes), l)
	}
	sameTables(t, analyse(t, outdir.ArchiveDir(dir, "s")), dir)
}

func TestAStalledProbeAndARestartLeaveUnobservedTime(t *testing.T) {
	t.Parallel()
	p, dir := attach(t, "tcp://:0?name=a", "tcp://:0?name=b", "--stall", "2s")
	a, b := sender(t, p, "name=a"), sender(t, p, "name=b")
	say := func(conn net.Conn, lines ...string) { _, _ = io.WriteString(conn, strings.Join(lines, "\n")+"\n") }
	say(b, "!clock 0", "y 0.5", "!clock 1")
	say(a, "!clock 0", "x 0.5", "x 2", "!clock 3")
	p.await(t, "stalled", 1)
	say(a, "!clock 3.5", "heard?")
	p.await(t, "heard?", 1) // or it would count as stalled once the other is ahead
	say(b, "!clock 4", "back?")
	p.await(t, "back?", 1) // or the other could pass 5 s while this one still counts as stalled
	say(b, "y 4.5", "!clock 5", "!restart", "!clock 0", "y 0.5", "!end")
	say(a, "x 4.5", "!clock 5", "!restart", "!clock 0", "x 0.5", "!end")
	p.expect(t, 0)
	if got := kappa(
		t, "show", dir, "epochs", "--csv",
	); !strings.Contains(got, ",,1000000000,false\n,4000000000,5000000000,false\n,7000000000,,false\n") {
		t.Errorf("the epochs are\n%s", got)
	}
}

func TestALiveSessionGoesOnAfterKappaIsKilled(t *testing.T) {
	t.Parallel()
	spikes, _ := rigSpikes(t, func(unit int) string { return fmt.Sprint(unit) })
	dir := t.TempDir()
	args := slices.Concat(
		[]string{
			"run",
			"tcp://:0",
			"--sample-rate",
			"30000",
			"--out",
			dir,
			"--state",
			t.TempDir(),
			"--checkpoint",
			"1ms",
		},
		rigFlags,
	)
	first := start(t, nil, binary("kappa"), args...)
	writeSpikes(sender(t, first, ""), spikes[:1000])
	eventually(t, "the archive", func() bool {
		parts, _ := filepath.Glob(filepath.Join(outdir.ArchiveDir(dir, "s"), "*.parquet"))
		return parts != nil
	})
	first.kill()
	second := start(t, nil, binary("kappa"), args...)
	conn := sender(t, second, "")
	writeSpikes(conn, spikes[1100:])
	_, _ = io.WriteString(conn, "!end\n")
	testkit.Mentions(t, second.expect(t, 0), "Kappa was restarted", "in 2 epochs")
	sameTables(t, analyse(t, outdir.ArchiveDir(dir, "s")), dir)
}

func TestAPortThatIsNoRigIsRefused(t *testing.T) {
	for scheme, answer := range map[string]string{
		"openephys://": "HTTP/1.1 400 Bad Request\r\n" + strings.Repeat(" ", 64),
		"intan://":     "Unrecognized parameter",
		// A good greeting, and then a frame of a terabyte.
		"openephys://%s?units=1": "\xff\x00\x00\x00\x00\x00\x00\x00\x01\x7f\x03\x01NULL" + strings.Repeat("\x00", 48) +
			"\x06\x00\x00\x01\x00\x00\x00\x00\x00",
	} {
		listener := listen(t)
		go func() {
			if conn, err := listener.Accept(); err == nil {
				_, _ = io.WriteString(conn, answer)
				_, _ = io.Copy(io.Discard, conn)
			}
		}()
		if !strings.Contains(scheme, "%s") {
			scheme += "%s"
		}
		p, _ := attach(t, fmt.Sprintf(scheme, listener.Addr()))
		p.expect(t, 2)
		testkit.Mentions(t, p.stderr.String(), "does not speak the protocol")
	}
}

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}
