package integration

import (
	endian "encoding/binary"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"kappa/internal/testkit"
)

// The commands that open a data port, in two versions of RHX.
var openCommands = map[string]string{
	"3.4": "execute connecttcp%sdataoutput",
	"3.5": "set tcp%sdatasocket.status pending",
}

// The commands that ask whether it has a client.
var statusCommands = map[string]string{
	"3.4": "get tcp%sdataoutputconnectionstatus",
	"3.5": "get tcp%sdatasocket.status",
}

// rhx plays Intan's program. As there, a data port takes one client for each command that opens it.
type rhx struct {
	t       *testing.T
	version string
	// refusal, if not empty, is the answer to the commands that open a port.
	refusal  string
	commands net.Listener
	ports    map[string]*dataPort
}

type dataPort struct {
	net.Listener
	opened chan struct{}
	// busy is set while another program is its client.
	busy atomic.Bool
}

func newRHX(t *testing.T, version string) *rhx {
	r := &rhx{t: t, version: version, commands: listen(t), ports: map[string]*dataPort{}}
	for _, name := range []string{"waveform", "spike"} {
		r.ports[name] = &dataPort{Listener: listen(t), opened: make(chan struct{}, 100)}
	}
	return r
}

func (r *rhx) url() string {
	port := func(name string) int { return r.ports[name].Addr().(*net.TCPAddr).Port }
	return fmt.Sprintf("intan://%s?waveforms=%d&spikes=%d", r.commands.Addr(), port("waveform"), port("spike"))
}

func (r *rhx) answerCommands() {
	conn, err := r.commands.Accept()
	if err != nil {
		return
	}
	for buffer := make([]byte, 1<<16); ; {
		n, err := conn.Read(buffer)
		if err != nil {
			return
		}
		for command := range strings.SplitSeq(strings.ToLower(string(buffer[:n])), ";") {
			_, _ = io.WriteString(conn, r.answer(command))
		}
	}
}

// answer fails the test at any command that could disturb a recording, or that this version lacks.
func (r *rhx) answer(command string) string {
	for name, port := range r.ports {
		if command == fmt.Sprintf(openCommands[r.version], name) {
			port.opened <- struct{}{}
			return r.refusal
		}
		switch {
		case command != fmt.Sprintf(statusCommands[r.version], name):
		case port.busy.Load():
			return "Return: Status Connected"
		default:
			return "Return: Status Disconnected"
		}
	}
	switch {
	case command == "get sampleratehertz":
		return "Return: SampleRateHertz 30000"
	case command == "get runmode":
		return "Return: RunMode Record"
	case command == "get a.numberamplifierchannels":
		return "Return: NumberAmplifierChannels 32"
	case strings.HasPrefix(command, "get "):
		return "Unrecognized parameter"
	case !strings.Contains(command, ".tcpdataoutputenabled"):
		r.t.Errorf("Kappa sent %q to RHX %s", command, r.version)
	}
	return ""
}

func (r *rhx) accept(name string) net.Conn {
	port := r.ports[name]
	eventually(r.t, "the command that opens the "+name+" port", func() bool { return len(port.opened) > 0 })
	<-port.opened
	conn, err := port.Accept()
	testkit.Must(r.t, err)
	return conn
}

// play sends the blocks [from, to) on one pair of connections, with the digital input high from 1 s to 2 s of
// every 3 s.
func (r *rhx) play(spikes []rigSpike, origin uint32, from, to int) {
	waveforms, crossings := r.accept("waveform"), r.accept("spike")
	defer func() { _, _ = crossings.Close(), waveforms.Close() }()
	le := endian.LittleEndian
	for block := from; block < to; block++ {
		frames := le.AppendUint32(nil, 0x2ef07a08)
		for sample := 128 * block; sample < 128*(block+1); sample++ {
			frames = le.AppendUint32(frames, origin+uint32(sample))
			frames = le.AppendUint16(frames, uint16(sample/30000%3%2))
		}
		var chunks []byte
		for _, s := range spikes {
			if s.sample/128 == block {
				chunks = append(le.AppendUint32(chunks, 0x3ae2710f), s.label...)
				chunks = append(le.AppendUint32(chunks, origin+uint32(s.sample)), 1)
			}
		}
		_, err := waveforms.Write(frames)
		testkit.Must(r.t, err)
		for _, part := range [][]byte{chunks[:len(chunks)/3], chunks[len(chunks)/3:]} { // a read can end inside a chunk
			_, _ = crossings.Write(part)
		}
	}
}

func TestIntanGivesTheTablesOfAFileAcrossADropAndAWrap(t *testing.T) {
	t.Parallel()
	spikes, _ := rigSpikes(t, func(unit int) string { return fmt.Sprintf("A-%03d", unit) })
	const blocks, wraps = 7100, 143_160 * 30000 // 5.6 s before the sample numbers wrap
	for version, origin := range map[string]uint32{"3.4": 0, "3.5": wraps} {
		rig := newRHX(t, version)
		go rig.answerCommands()
		text, trials := "unit,sample\n", ""
		for _, s := range spikes {
			text += fmt.Sprintf("%s,%d\n", s.label, int(origin)+s.sample)
		}
		live := []string{rig.url()}
		file := []string{testkit.WriteFile(t, t.TempDir(), "a.csv", text), "--sample-rate", "30000"}
		if origin == 0 {
			for trial := range 10 {
				trials += fmt.Sprintf("%d,%d,\n", 3*trial+1, 3*trial+2)
			}
			live = append(live, "--ttl", "1")
			file = append(file, "--epochs", epochsFile(t, trials))
		}
		p, dir := attach(t, live...)
		rig.play(spikes, origin, 0, blocks/2)
		rig.play(spikes, origin, blocks/2, blocks)
		p.await(t, "msg=connected", 3)
		interrupt(t, p)
		checkLive(t, dir, analyse(t, file...))
	}
}

func TestIntanWaitsForAnotherClientToLeave(t *testing.T) {
	t.Parallel()
	for version := range openCommands {
		rig := newRHX(t, version)
		rig.ports["spike"].busy.Store(true)
		go rig.answerCommands()
		p, dir := attach(t, rig.url())
		p.await(t, "Another program is connected to the spike port", 1)
		if len(rig.ports["spike"].opened)+len(rig.ports["waveform"].opened) > 0 {
			t.Errorf("Kappa took a port of RHX %s", version)
		}
		rig.ports["spike"].busy.Store(false)
		rig.play([]rigSpike{{"A-000", 100}, {"A-001", 9000}}, 0, 0, 100)
		p.await(t, "msg=connected", 2)
		interrupt(t, p)
		checkBalanced(t, dir, map[sentSpike]int{{"A-000", 3_333_333}: 1, {"A-001", 3e8}: 1})
	}
}

func TestIntanSaysWhyADataPortStaysShut(t *testing.T) {
	t.Parallel()
	shut := func(version, refusal string) *process {
		rig := newRHX(t, version)
		rig.refusal = refusal
		url := rig.url()
		testkit.Must(t, rig.ports["spike"].Close())
		go rig.answerCommands()
		p, _ := attach(t, url)
		return p
	}
	refused := shut("3.5", "Error: the port is in use")
	outOfReach := shut("3.4", "")
	refused.expect(t, 2)
	testkit.Mentions(t, refused.stderr.String(), "the spike port", "Error: the port is in use")
	outOfReach.await(t, "change the Host of both outputs from 127.0.0.1", 1)
}
