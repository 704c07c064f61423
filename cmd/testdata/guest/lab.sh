# Runs in the guest. Each even NIC is a switch's port, and is cabled to the next, which is a node's.
# Plane A has eth0 to eth5 (virtio-net), and plane B has eth6 to eth11 (e1000e).
# A line "-- NAME --" starts a section of the output, for the test to judge.
cd /rig
echo 1 >/proc/sys/net/ipv6/conf/all/disable_ipv6

load_a() { xtplan switch load plan.json --name hub@A --port 1=eth0 --port 2=eth2 --port 3=eth4 "$@"; }
load_b() { xtplan switch load plan.json --name hub@B --port 1=eth6 --port 2=eth8 --port 3=eth10 "$@"; }

ports() {
	for port in eth0 eth2 eth4 eth6 eth8 eth10; do
		program=$( (ip link show $port && tc filter show dev $port ingress) | grep -o ' id [0-9]*')
		echo "$port program$program, carrier changes $(cat /sys/class/net/$port/carrier_changes)"
	done
}

start_agents() {
	mkdir "$1"
	start=$(($(date +%s) + 5))
	agent="xtplan agent plan.json --start $start --cycles $2"
	agents=
	for node in "a 1" "b 3" "c 5"; do
		name=${node% *} nic=${node#* }
		$agent --name $name --iface A=eth$nic --iface B=eth$((nic + 6)) --record "$1/$name.jsonl" &
		agents="$agents $!"
	done
	until [ "$(date +%s)" -gt $start ]; do sleep 1; done
}

# The agents print into the section before the report's.
judge() {
	for agent in $agents; do wait $agent; done
	echo "-- $1 --"
	xtplan report "$1" --json || true
}

# An e1000e is still negotiating when its switch is loaded.
echo "-- load B --"
for n in $(seq 0 11); do ip link set eth$n up; done
load_b
echo "-- load A --"
load_a
echo "-- ports --"
ports

echo "-- agents --"
start_agents run 20
for _ in 1 2 3; do
	load_a
	load_b
done
[ "$(date +%s)" -lt $((start + 20)) ] # The reloads fell inside the run.
judge run
echo "-- ports after reloads --"
ports
echo "-- status --"
xtplan switch status --json

# The controls: these changes must show in the ports and in the report.
echo "-- controls --"
load_a --mode tc
ip link set eth6 down
start_agents cut 3
judge cut
echo "-- ports after controls --"
ports
