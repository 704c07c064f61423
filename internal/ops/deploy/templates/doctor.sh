#!/bin/sh
# Runs a doctor for each switch and node of this host. They run at once, as they may be neighbours.
set -u
out=$(mktemp -d)
trap 'rm -r "$out"' EXIT

examine() {
	file=$out/$1
	shift
	printf '%s\n' "== ${1#--name=}" >"$file"
	xtplan doctor /etc/xtplan/plan.json --wait 30s "$@" >>"$file" 2>&1 || : >"$out/.failed"
}
{{range $i, $words := .}}
examine {{$i}} {{$words}} &
{{- end}}
wait
{{if .}}cat "$out"/*{{end}}
[ ! -e "$out/.failed" ]
