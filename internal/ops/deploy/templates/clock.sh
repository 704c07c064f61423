#!/bin/sh
# clock.sh wait    returns once this host's clock agrees with the others'
# clock.sh check   fails unless xtplan-clock.service has seen that
# clock.sh status  prints linuxptp's current state and its log
set -u
PATH=$PATH:/usr/sbin
# The limit is half of clock_skew, since two hosts may err in opposite directions.
limit_ns={{.LimitNS}}

pmc_within() { pmc -u -d {{.Domain}} -s /run/xtplan-ptp4l -b "$@"; }
ask() { pmc_within 0 "$@"; }
in_state() { ask 'GET PORT_DATA_SET' | grep -q "portState[[:space:]]*$1"; }

# Succeeds if at least half of the followers within $1 hops, and at least one, are near their grandmaster.
# An offset reads 0 until it is measured. It outlasts the grandmaster, unlike the time of the last Sync.
near() {
	pmc_within "$1" 'GET TIME_STATUS_NP' | awk -v limit=$limit_ns '
		$1 == "master_offset" { small = $2 != 0 && $2 <= limit && -$2 <= limit }
		$1 == "ingress_time" { fresh = $2 != 0 }
		$1 == "gmPresent" && $2 == "true" { all++; near += small && fresh }
		END { exit !(near > 0 && 2 * near >= all) }'
}

{{if not .Leads -}}
# Until the state is SLAVE, ptp4l does not steer the clock, and may still step it.
following() { in_state SLAVE && near 0; }
{{- else if .Alone -}}
following() { in_state MASTER; }
{{- else -}}
# After a reboot the grandmaster has another time than its followers, until they have caught up.
following() { in_state MASTER && near 1; }
{{- end}}
{{if .Hardware}}
# The hardware clock runs on TAI, and the system clock on UTC.
tied() {
	phc_ctl -q {{.Interface}} cmp | awk -v limit=$limit_ns '
		/offset from CLOCK_REALTIME/ { apart = $NF + 0; if (apart < 0) apart = -apart; apart -= {{.TAIOffset}}e9; seen = 1 }
		END { exit !(seen && apart <= limit && -apart <= limit) }'
}
{{end}}
case ${1-} in
wait)
	# One good reading may be an offset that swings through zero.
	good=0
	while [ $good -lt 5 ]; do
		sleep 1
		if following{{if .Hardware}} && tied{{end}}; then good=$((good + 1)); else good=0; fi
	done
	;;
check)
	[ -e /run/xtplan-clock/synchronised ] && exit
	echo "the clock is not synchronised yet; see 'sh $0 status' and 'systemctl status xtplan-clock'" >&2
	exit 1
	;;
status)
	if following{{if .Hardware}} && tied{{end}}; then verdict=within; else verdict='NOT within'; fi
	echo "$verdict $limit_ns ns of {{if .Leads}}its followers{{else}}the grandmaster{{end}}, which is half of clock_skew"
	ask 'GET TIME_STATUS_NP' 'GET PORT_DATA_SET' 'GET CURRENT_DATA_SET' 'GET TIME_PROPERTIES_DATA_SET'
	# At one line every 16 s, this covers about a week.
	tail -n 40000 /var/log/xtplan-ptp4l.log{{if .Hardware}} /var/log/xtplan-phc2sys.log{{end}}
	;;
*)
	echo "usage: $0 wait|check|status" >&2
	exit 2
	;;
esac
