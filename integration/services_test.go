package integration

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"kappa/internal/testkit"
	"kappa/tables"
)

// startServer runs nats-server on a free loopback port, and returns its URL.
func startServer(t *testing.T, flags ...string) string {
	dir := t.TempDir()
	flags = append(flags, "-js", "-a", "127.0.0.1", "-p", "-1", "-sd", dir, "--ports_file_dir", dir)
	start(t, nil, binary("nats-server"), flags...)
	var ports struct{ NATS []string }
	eventually(t, "the NATS server", func() bool {
		files, _ := filepath.Glob(filepath.Join(dir, "*.ports"))
		if len(files) == 0 {
			return false
		}
		content, _ := os.ReadFile(files[0])
		return json.Unmarshal(content, &ports) == nil && len(ports.NATS) > 0
	})
	return ports.NATS[0]
}

func TestFourServicesGiveTheTablesOfOneProcess(t *testing.T) {
	url := startServer(t)
	together := t.TempDir()
	apart := t.TempDir()
	analysis := append(everything(t), example(t), "--start", "1.5s", "--hawkes-delay", "2ms")
	services := []*process{
		start(t, nil, binary("ingest"), append(analysis, "--nats", url)...),
		start(t, nil, binary("binner"), "--once", "--nats", url),
		start(t, nil, binary("estimator"), "--once", "--nats", url),
		start(t, nil, binary("reporter"), "--once", "--nats", url, "--out", apart),
	}
	kappa(t, append([]string{"run", "--out", together}, analysis...)...)
	for _, service := range services {
		service.expect(t, 0)
	}
	testkit.Mentions(t, services[3].stdout.String(), "Session example")
	for _, table := range tables.Names() {
		testkit.NotEmpty(t, rows(t, apart, table))
		if kappa(t, "show", apart, table, "--csv") != kappa(t, "show", together, table, "--csv") {
			t.Errorf("the %s tables differ", table)
		}
	}
}
