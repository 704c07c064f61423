#!/bin/sh
# Makes the cables that stay inside this host, brings the planes' interfaces up, and sets them as
# the plan assumes. It changes nothing that is already right.
set -eu
{{range .Veths}}
[ -e /proc/sys/net/ipv4/conf/{{index . 0}} ] || ip link add {{index . 0}} type veth peer name {{index . 1}}
{{- end}}
for port in{{range .Interfaces}} {{.}}{{end}}; do
	# IPv6 would send frames that are not in the plan.
	ipv6=/proc/sys/net/ipv6/conf/$port/disable_ipv6
	[ ! -e "$ipv6" ] || echo 1 >"$ipv6"
	ip link set dev "$port" up
done
{{- range .Commands}}
{{.}}
{{- end}}
