# Where each switch and node runs. Edit it, and run xtplan deploy again.
# This starter gives each a host of its own; a host may carry any number of both.
version: 1

# install: xtplan_amd64.deb   # a .deb or a program, from this file's folder; default: the xtplan that deploys
# cycles: 4000                # default: run until stopped
# agent_flags: []             # more flags for every 'xtplan agent'

ptp:                          # or "ptp: none", if you keep CLOCK_TAI right yourself
  grandmaster: {{(index . 0).Host}}
  interface: eth0             # on the management network; a host's "management" overrides it
  timestamping: hardware      # or software

# A switch lists its interfaces by what is at the far end of the cable, and a node by plane.
# Write "veth" at both ends of a cable that stays inside one host.
hosts:
{{- range .}}
  {{.Host}}:
    address: {{.Host}}
    {{.Kind}}:
      {{.Name}}:
{{- range .Ports}}
        {{.}}
{{- end}}
{{- end}}
