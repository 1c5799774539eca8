package machine

import (
	"testing"
	"testing/fstest"
)

func TestTheLowestLimitOfACgroupIsTheMachinesMemory(t *testing.T) {
	const physical = 64 << 30
	cases := map[string]struct {
		files map[string]string
		want  int64
	}{
		"no cgroups":  {nil, physical},
		"a container": {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "1024\n"}, 1024},
		"a unit of systemd": {map[string]string{
			"proc/self/cgroup": "0::/system.slice/kappa.service\n",
			"sys/fs/cgroup/system.slice/kappa.service/memory.max":  "4096\n",
			"sys/fs/cgroup/system.slice/kappa.service/memory.high": "2048\n",
			"sys/fs/cgroup/system.slice/other.service/memory.max":  "1\n",
			"sys/fs/cgroup/system.slice/memory.max":                "max\n",
		}, 2048},
		"a step of a Slurm job, whose limit is on the job": {map[string]string{
			"proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/\n",
			"sys/fs/cgroup/memory/slurm/job_7/step_0/memory.limit_in_bytes": "9223372036854771712\n",
			"sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes":        "8192\n",
		}, 8192},
	}
	for name, c := range cases {
		root := fstest.MapFS{}
		for file, text := range c.files {
			root[file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := withinCgroups(root, physical); got != c.want {
			t.Errorf("%s has %d bytes, want %d", name, got, c.want)
		}
	}
}
