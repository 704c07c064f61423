# Runs in a guest's initramfs, with $name and $address set. It gives the root its identity, and starts systemd.
set -e
mkdir -p /root
mount -t ext4 /dev/vda /root
cd /root
echo "$name" >etc/hostname
printf '[Match]\nName=eth0\n[Network]\nAddress=%s/24\nLinkLocalAddressing=no\n' "$address" \
	>etc/systemd/network/management.network
mkdir -p root/.ssh
cp /keys/user.pub root/.ssh/authorized_keys
cp /keys/host etc/ssh/ssh_host_ed25519_key
chmod 600 etc/ssh/ssh_host_ed25519_key
# This stands for a battery-backed clock that is off by that many seconds.
if [ -e etc/clock-error ]; then
	date -s "@$(($(date +%s) + $(cat etc/clock-error)))"
	rm etc/clock-error
fi
cd /
umount /proc /sys
exec switch_root /root /lib/systemd/systemd
