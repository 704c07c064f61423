#!/bin/sh
# clock.sh wait    returns once this host follows the grandmaster closely
# clock.sh status  prints linuxptp's current state and its log
set -u
PATH=$PATH:/usr/sbin
# The limit is half of clock_skew, since two hosts may err in opposite directions.
limit_ns={{.LimitNS}}

ask() { pmc -u -b 0 -d {{.Domain}} -s /run/xtplan-ptp4l "$@"; }

{{if .Leads -}}
following() { ask 'GET PORT_DATA_SET' | grep -q 'portState.*MASTER'; }
{{- else -}}
# The offset reads 0 until it has first been measured.
following() {
	ask 'GET TIME_STATUS_NP' | awk -v limit=$limit_ns '
		$1 == "master_offset" { near = $2 != 0 && $2 <= limit && -$2 <= limit }
		$1 == "gmPresent" { led = $2 == "true" }
		END { exit !(near && led) }'
}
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
	until following{{if .Hardware}} && tied{{end}}; do sleep 0.5; done
	;;
status)
	if following{{if .Hardware}} && tied{{end}}; then verdict=within; else verdict='NOT within'; fi
	echo "$verdict $limit_ns ns of the grandmaster, which is half of clock_skew"
	ask 'GET TIME_STATUS_NP' 'GET CURRENT_DATA_SET' 'GET TIME_PROPERTIES_DATA_SET'
	# At one line every 16 s, this covers about a week.
	tail -n 40000 /var/log/xtplan-ptp4l.log{{if .Hardware}} /var/log/xtplan-phc2sys.log{{end}}
	;;
*)
	echo "usage: $0 wait|status" >&2
	exit 2
	;;
esac
