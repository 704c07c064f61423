# Process 1 of a stand-in host, in mount, PID and network namespaces of its own.
# $1 is a folder for all that it writes, $2 has the SSH keys, and $3 is this folder.
set -eu
mount --make-rprivate /
mount -t proc proc /proc
for tree in etc usr var; do
	mkdir -p "$1/$tree" "$1/scratch/$tree"
	mount -t overlay overlay -o "lowerdir=/$tree,upperdir=$1/$tree,workdir=$1/scratch/$tree" /$tree
done
mount -t tmpfs -o mode=755 tmpfs /run
mkdir /run/sshd /run/units
cp "$2/host" "$2/user.pub" /run
install "$3/systemctl" /usr/bin/systemctl
printf '#!/bin/sh\ncat "/run/units/$2.log"\n' >/usr/bin/journalctl
# These hosts share the machine's clock. Their ptp4l only measures, so it never reports a lock.
printf '#!/bin/sh\n/usr/sbin/pmc "$@" | sed s/UNCALIBRATED/SLAVE/\n' >/usr/local/bin/pmc
chmod +x /usr/local/bin/pmc
sed -i 's/^root:[^:]*/root:*/' /etc/shadow
cd /
for tree in root tmp; do mount -t tmpfs tmpfs /$tree; done
/usr/sbin/sshd -f /dev/null -h /run/host -o AuthorizedKeysFile=/run/user.pub -o PasswordAuthentication=no \
	-o KbdInteractiveAuthentication=no -o 'Subsystem sftp internal-sftp'
echo up
# This script exits when the test ends for any reason, which ends every process of the host.
cat >/dev/null
