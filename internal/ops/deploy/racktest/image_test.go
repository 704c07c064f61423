//go:build rack && linux

package racktest

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/guest"
)

// imageScript installs Debian 12 from the mirror $1 in the folder $2, and adds the modules $3 of kernel $4.
// systemd-timesyncd is there because a stock host has it, and ptp4l must displace it.
const imageScript = `
packages=systemd-sysv,systemd-timesyncd,udev,dbus,kmod,openssh-server,python3,iproute2,linuxptp,ethtool
debootstrap --variant=minbase --include=$packages bookworm "$2" "$1"
mkdir -p "$2/lib/modules"
cp -a "$3" "$2/lib/modules"
chroot "$2" depmod "$4"
chroot "$2" systemctl enable systemd-networkd
chroot "$2" systemctl mask timers.target getty.target e2scrub_reap.service
rm "$2"/etc/ssh/ssh_host_* "$2"/var/cache/apt/archives/*.deb
mke2fs -q -t ext4 -d "$2" "$2.img" 2G
`

// rootImage returns a disk with Debian 12 and systemd. It builds one only if the user's cache has none.
func rootImage(t *testing.T, kernel guest.Kernel) string {
	cache, err := os.UserCacheDir()
	must(t, err)
	cache = filepath.Join(cache, "xtplan")
	image := filepath.Join(cache, fmt.Sprintf("rack-%.4x.img", sha256.Sum256([]byte(imageScript+kernel.Version))))
	if _, err := os.Stat(image); err == nil {
		return image
	}
	must(t, os.MkdirAll(cache, 0o755))
	scratch, err := os.MkdirTemp(cache, "building-") //nolint:usetesting // A rename cannot cross file systems.
	must(t, err)
	defer func() { must(t, os.RemoveAll(scratch)) }()
	root := filepath.Join(scratch, "root")
	t.Log("building", image)
	// Whatever debootstrap mounts or starts ends with these namespaces.
	local(t, "unshare", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc",
		"sh", "-ec", imageScript, "sh", debianMirror(t), root, kernel.Modules, kernel.Version)
	must(t, os.Rename(root+".img", image))
	return image
}

func debianMirror(t *testing.T) string {
	mirrors := strings.Fields(local(t, "apt-get", "indextargets", "--format", "$(REPO_URI)",
		"Label: Debian", "Codename: bookworm"))
	if len(mirrors) == 0 {
		t.Fatal("apt knows no mirror of Debian 12; add one to its sources, and run 'apt-get update'")
	}
	return mirrors[0]
}
