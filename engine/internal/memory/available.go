package memory

import (
	"os"
	"path"
	"strconv"
	"strings"
	"sync"

	system "github.com/pbnjay/memory"
)

// Available is the memory that the process may use: the machine's, or less under a cgroup. It is 0 if unknown.
var Available = sync.OnceValue(func() int64 {
	groups, _ := os.ReadFile("/proc/self/cgroup") // absent off Linux
	return cgroupLimit("/sys/fs/cgroup", string(groups), int64(system.TotalMemory()))
})

// cgroupLimit returns the smallest of limit and the memory limits of the process's cgroups and their ancestors. groups
// is the text of /proc/self/cgroup, and a limit of 0 means unknown.
func cgroupLimit(root, groups string, limit int64) int64 {
	for line := range strings.Lines(groups) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || (fields[1] != "" && !strings.Contains(fields[1], "memory")) {
			continue
		}
		mount, file := root, "memory.max"
		if fields[1] != "" {
			mount, file = root+"/memory", "memory.limit_in_bytes"
		}
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			text, _ := os.ReadFile(path.Join(mount, group, file))
			if n, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && (n < limit || limit == 0) {
				limit = n
			}
			if group == "/" {
				break
			}
		}
	}
	return limit
}
