package nic

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"

	"github.com/vishvananda/netlink"
)

// byteLimitFolders returns the BQL folder of each transmit queue. /sys shows the network namespace
// in which it was mounted, where another interface may have the same name.
func byteLimitFolders(attrs *netlink.LinkAttrs) []string {
	device := filepath.Join("/sys/class/net", attrs.Name)
	if readText(device, "ifindex") != strconv.Itoa(attrs.Index) ||
		readText(device, "address") != attrs.HardwareAddr.String() {
		return nil
	}
	queues, _ := os.ReadDir(filepath.Join(device, "queues"))
	var folders []string
	for _, q := range queues {
		if folder := filepath.Join(device, "queues", q.Name(), "byte_queue_limits"); readText(folder, "limit") != "" {
			folders = append(folders, folder)
		}
	}
	return folders
}

// readText returns "" for a file that cannot be read.
func readText(folder, file string) string {
	text, _ := os.ReadFile(filepath.Join(folder, file))
	return strings.TrimSpace(string(text))
}

func readByteLimit(attrs *netlink.LinkAttrs) *ByteLimit {
	folders := byteLimitFolders(attrs)
	if len(folders) == 0 {
		return nil
	}
	var limit ByteLimit
	for _, folder := range folders {
		most, err := strconv.Atoi(readText(folder, "limit_max"))
		if err != nil {
			return nil
		}
		limit.Max = max(limit.Max, most)
		limit.Used = limit.Used || readText(folder, "limit") != "0"
	}
	return &limit
}

// SetByteLimit caps the bytes that each transmit ring is given. It does not reset the link.
func SetByteLimit(name string, bytes int) error {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	folders := byteLimitFolders(link.Attrs())
	if len(folders) == 0 {
		return errors.ErrUnsupported
	}
	for _, folder := range folders {
		if err := os.WriteFile(filepath.Join(folder, "limit_max"), []byte(strconv.Itoa(bytes)), 0); err != nil {
			return err
		}
	}
	return nil
}

// CPUs returns the number of processors that may handle a frame, whichever this process may use.
func CPUs() int {
	present, _ := filepath.Glob("/sys/devices/system/cpu/cpu[0-9]*") // the pattern is well formed
	return max(len(present), runtime.NumCPU())
}
