// Package machine tells how much memory and disk this computer has.
package machine

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server/sysmem"
)

// Memory returns the bytes of physical memory, or the limit of this process's cgroup if that is lower, as in a
// container or under systemd or Slurm. It is 0 if unknown.
func Memory() int64 { return withinCgroups(os.DirFS("/"), sysmem.Memory()) }

// withinCgroups lowers some memory to the limit of each cgroup that the process is in, and of those above it.
func withinCgroups(root fs.FS, memory int64) int64 {
	for _, file := range limitFiles(root) {
		text, _ := fs.ReadFile(root, file) // without the file, or with "max" in it, there is no limit
		if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && limit > 0 {
			memory = min(memory, limit)
		}
	}
	return memory
}

// limitFiles reads the lines ID:CONTROLLERS:PATH of /proc/self/cgroup. Version 2 of cgroups names no controller.
func limitFiles(root fs.FS) []string {
	const version1, version2 = "sys/fs/cgroup/memory", "sys/fs/cgroup"
	own := map[string]string{}
	memberships, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(memberships)) {
		if fields := strings.SplitN(strings.TrimSpace(line), ":", 3); len(fields) == 3 {
			for controller := range strings.SplitSeq(fields[1], ",") {
				own[controller] = fields[2]
			}
		}
	}
	var files []string
	for _, group := range withAncestors(own["memory"]) {
		files = append(files, path.Join(version1, group, "memory.limit_in_bytes"))
	}
	for _, group := range withAncestors(own[""]) {
		// Past memory.high a process is throttled to a crawl, so that is a limit too.
		files = append(files, path.Join(version2, group, "memory.max"), path.Join(version2, group, "memory.high"))
	}
	return files
}

// withAncestors ends with the root, which in a container is the container's own group.
func withAncestors(group string) []string {
	group = path.Clean("/" + group)
	if group == "/" {
		return []string{group}
	}
	return append([]string{group}, withAncestors(path.Dir(group))...)
}
