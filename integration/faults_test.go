package integration

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"kappa/internal/testkit"
	"kappa/schemas"
	"kappa/tables"
)

var (
	kills       = flag.Int("kills", 5, "how often each fault test kills a process")
	faultModels = flag.String("models", "gtas,maxent", "the models of the fault tests; all is Kappa's default")
)

// killPause is the mean time between kills.
const killPause = 400 * time.Millisecond

// faultFlags paces the example to last as long as the kills.
func faultFlags(t *testing.T) (analysis, paced []string) {
	epochs := epochsFile(t, "0,150,left\n151,399,right\n")
	analysis = []string{example(t), "--bin", "10ms,50ms", "--models", *faultModels, "--epochs", epochs}
	speed := 400 / (float64(max(*kills, 8)) * killPause.Seconds())
	return analysis, append(slices.Clone(analysis), "--speed", fmt.Sprint(speed), "--snapshots", "500ms")
}

func undisturbed(t *testing.T, analysis []string) (dir string) {
	dir = t.TempDir()
	kappa(t, append([]string{"run", "--out", dir}, analysis...)...)
	return dir
}

// crew restarts each process that is killed, or that fails because a server is away.
type crew struct {
	t       *testing.T
	members []*process
	log     strings.Builder
}

func (c *crew) add(program string, args ...string) {
	c.members = append(c.members, start(c.t, nil, binary(program), args...))
}

func (c *crew) kill(member int) {
	c.members[member].kill()
	c.revive()
}

func (c *crew) revive() {
	for m, p := range c.members {
		if p.exited() && p.ProcessState.ExitCode() != 0 {
			c.log.WriteString(p.stderr.String())
			c.members[m] = start(c.t, nil, p.Path, p.Args[1:]...)
		}
	}
}

// awaitResults waits for the final tables, and for the run to be tidied up.
func (c *crew) awaitResults(dir string) {
	defer func() {
		for _, p := range c.members {
			c.log.WriteString(p.stderr.String())
		}
		if c.t.Failed() {
			c.t.Log(c.log.String())
		}
	}()
	eventually(c.t, "the results", func() bool {
		c.revive()
		sessions, _ := tables.Read[schemas.Session](dir, "example")
		hidden, _ := filepath.Glob(filepath.Join(dir, ".claim*"))
		return len(sessions) == 1 && !sessions[0].Partial && hidden == nil
	})
}

// duplicate publishes some messages of every hop again, a little later.
func duplicate(t *testing.T, url string) {
	conn, err := nats.Connect(url, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1),
		nats.ReconnectWait(50*time.Millisecond), nats.NoEcho())
	testkit.Must(t, err)
	t.Cleanup(conn.Close)
	for _, hop := range []string{"spikes", "counts", "results"} {
		coins := rand.New(rand.NewPCG(1, 1))
		var earlier *nats.Msg
		_, err := conn.Subscribe("kappa."+hop+".shared.*", func(m *nats.Msg) {
			// Only what was stored can be duplicated.
			js, _ := jetstream.New(conn)
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			if coins.IntN(8) > 0 {
				return
			}
			if earlier != nil {
				_ = conn.PublishMsg(earlier)
			}
			if stream, err := js.Stream(ctx, "KAPPA_"+strings.ToUpper(hop)); err == nil {
				if stored, err := stream.GetLastMsgForSubject(ctx, m.Subject); err == nil {
					earlier = &nats.Msg{Subject: m.Subject, Data: stored.Data}
				}
			}
		})
		testkit.Must(t, err)
	}
}

// portsTried keeps any port from being given out twice.
var portsTried atomic.Int64

// freePort returns one below 32,768, where no system gives ports to other sockets before the test has bound it.
func freePort(t *testing.T) string {
	const first, count = 20000, 12000
	for range count {
		port := strconv.FormatInt(first+(int64(os.Getpid())*100+portsTried.Add(1))%count, 10)
		if listener, err := net.Listen("tcp", "127.0.0.1:"+port); err == nil {
			testkit.Must(t, listener.Close())
			return port
		}
	}
	t.Fatal("no port is free")
	return ""
}

func (c *crew) addServices(url, dir string, each int, lease string) {
	for range each {
		common := []string{"--nats", url, "--lease", lease, "--checkpoint", "100ms"}
		c.add("binner", common...)
		c.add("estimator", common...)
		c.add("reporter", append(common, "--out", dir)...)
	}
}

func TestKillingEveryServiceAndTheServerChangesNoBit(t *testing.T) {
	t.Parallel()
	analysis, paced := faultFlags(t)
	c, port, dir := &crew{t: t}, freePort(t), t.TempDir()
	url := "nats://127.0.0.1:" + port
	c.add("nats-server", "-js", "-a", "127.0.0.1", "-p", port, "-sd", t.TempDir())
	c.members[0].await(t, "Server is ready", 1)
	c.addServices(url, dir, 1, "300ms")
	c.add("ingest", append(paced, "--nats", url, "--shards", "2")...)
	duplicate(t, url)
	random := rand.New(rand.NewPCG(uint64(*kills), 8))
	for range *kills / len(c.members) {
		for _, member := range random.Perm(len(c.members)) {
			time.Sleep(time.Duration(random.Int64N(int64(2 * killPause))))
			c.kill(member)
		}
	}
	c.awaitResults(dir)
	sameTables(t, dir, undisturbed(t, analysis))
	t.Logf("%d resumptions from a checkpoint", strings.Count(c.log.String(), "resuming from a checkpoint"))
}

// A worker that wakes goes on with a task that its rival has taken, so the two contend.
func TestContendingWorkersChangeNoBit(t *testing.T) {
	t.Parallel()
	analysis, paced := faultFlags(t)
	c, url, dir := &crew{t: t}, startServer(t), t.TempDir()
	c.addServices(url, dir, 2, "200ms")
	c.add("ingest", append(paced, "--nats", url)...)
	holder, rival := c.members[0], c.members[3]
	eventually(t, "a binner to start", func() bool {
		holder, rival = rival, holder
		return strings.Contains(holder.stderr.String(), "session started")
	})
	suspend(t, holder, func() { rival.await(t, "session started", 1) })
	random := rand.New(rand.NewPCG(uint64(*kills), 9))
	for range *kills / 2 {
		time.Sleep(time.Duration(random.Int64N(int64(killPause))))
		stage := random.IntN(3)
		for _, p := range []*process{c.members[stage], c.members[stage+3]} {
			suspend(t, p, func() { time.Sleep(killPause) })
		}
	}
	c.awaitResults(dir)
	sameTables(t, dir, undisturbed(t, analysis))
	t.Logf("%d workers found their task taken over", strings.Count(c.log.String(), "taken the session over"))
}

func TestTheDeployedClusterSurvivesTheLossOfANode(t *testing.T) {
	analysis, paced := faultFlags(t)
	const token = "t0ken-for-tests"
	routes := []string{freePort(t), freePort(t), freePort(t)}
	clients := []string{freePort(t), freePort(t), freePort(t)}
	t.Setenv("KAPPA_NATS_TOKEN", token)
	t.Setenv("KAPPA_ROUTE_PASSWORD", "route-"+token)
	var urls []string
	for n := range routes {
		t.Setenv(fmt.Sprint("KAPPA_ROUTE_", n+1), "nats://route:route-"+token+"@127.0.0.1:"+routes[n])
		urls = append(urls, "nats://127.0.0.1:"+clients[n])
	}
	var nodes []*process
	for n := range routes {
		for name, value := range map[string]string{
			"NAME":         fmt.Sprint("node", n),
			"LISTEN":       "127.0.0.1:" + clients[n],
			"ROUTE_LISTEN": "127.0.0.1:" + routes[n],
			"STORE":        t.TempDir(),
		} {
			t.Setenv("KAPPA_"+name, `"`+value+`"`)
		}
		nodes = append(nodes, start(t, nil, binary("nats-server"), "-c", testkit.Path(t, "deploy/nats-cluster.conf")))
		nodes[n].await(t, "Server is ready", 1)
	}
	c := &crew{t: t}
	url := strings.Join(urls, ",")
	dir := t.TempDir()
	c.addServices(url, dir, 1, "1s")
	c.add("ingest", append(paced, "--nats", url)...)
	eventually(t, "a snapshot", func() bool { c.revive(); sessions, _ := tables.Sessions(dir); return sessions != nil })

	conn, err := nats.Connect(url, nats.Token(token))
	testkit.Must(t, err)
	defer conn.Close()
	js, _ := jetstream.New(conn)
	stream, err := js.Stream(t.Context(), "KAPPA_COUNTS")
	testkit.Must(t, err)
	if info := stream.CachedInfo(); info.Config.Replicas != 3 {
		t.Errorf("the stream has %d replicas", info.Config.Replicas)
	}
	nodes[stream.CachedInfo().Cluster.Leader[len("node")]-'0'].kill()
	c.awaitResults(dir)
	sameTables(t, dir, undisturbed(t, analysis))
	if strings.Contains(c.log.String(), token) {
		t.Error("the token is in a log")
	}
}

func TestRunResumesFromItsStateAndRefusesChanges(t *testing.T) {
	t.Parallel()
	analysis, paced := faultFlags(t)
	dir, state := t.TempDir(), t.TempDir()
	args := append([]string{"run", "--out", dir, "--state", state, "--checkpoint", "1ms", "--sync"}, paced...)
	start(t, nil, binary("kappa"), append(args, "--units", "n99")...).expect(t, 2) // which must not need --restart
	first := start(t, nil, binary("kappa"), args...)
	eventually(t, "a snapshot", func() bool { sessions, _ := tables.Sessions(dir); return sessions != nil })
	var second *process
	suspend(t, first, func() {
		second = start(t, nil, binary("kappa"), args...)
		second.expect(t, 2)
		first.kill()
	})
	changed := start(t, nil, binary("kappa"), append(args, "--drift-window", "10")...)
	changed.expect(t, 2)
	testkit.Mentions(t, second.stderr.String()+changed.stderr.String(), "another Kappa is using this state",
		"drift_window was \"20\" and is \"10\"", "--restart")

	c := &crew{t: t}
	random := rand.New(rand.NewPCG(uint64(*kills), 10))
	c.add("kappa", args...)
	c.members[0].await(t, "resuming from a checkpoint", 1)
	for range *kills / 2 {
		time.Sleep(time.Duration(random.Int64N(int64(2 * killPause))))
		c.kill(0)
	}
	c.members[0].expect(t, 0)
	testkit.Mentions(t, kappa(t, args...), "Session example") // there is nothing left to do
	sameTables(t, dir, undisturbed(t, analysis))
}

func TestAFullDiskIsNamedAndLeavesEarlierResults(t *testing.T) {
	if _, err := os.Stat("/bin/sh"); err != nil {
		t.Skip("needs a shell, to limit the size of files")
	}
	dir := t.TempDir()
	kappa(t, "run", example(t), "--out", dir, "--models", "none")
	before := kappa(t, "show", dir, "triplets", "--csv")
	for _, flags := range [][]string{{"--bin", "5ms"}, {"--state", t.TempDir()}} {
		limited := []string{"-c", `ulimit -f 40; exec "$@"`, "sh", binary("kappa")}
		command := []string{"run", example(t), "--out", dir, "--overwrite", "--models", "none"}
		p := start(t, nil, "/bin/sh", slices.Concat(limited, command, flags)...)
		p.expect(t, 1)
		testkit.Mentions(t, p.stderr.String(), "free some space")
		if kappa(t, "show", dir, "triplets", "--csv") != before {
			t.Error("the earlier results changed")
		}
	}
}
