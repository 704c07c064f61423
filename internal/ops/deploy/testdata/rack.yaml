# Slow enough for a busy machine, and with names that trip YAML, Jinja, systemd and the shell.
name: rack
network:
  switches: [fore, "aft %i/$HOME"]
  links: [[fore, "aft %i/$HOME"]]
  switch_delay: 10ms
  cross_link_delay: 10ms
  clock_skew: 5ms
  send_delay: 30ms
  cross_links: {at: [fore, "aft %i/$HOME"]}
nodes: {fc1: fore, "{{ fc2 }}": fore, "-f'c \"3\" `\\é": "aft %i/$HOME", spare: fore}
tasks:
  - name: attitude
    protocol: sm
    period: 500ms
    wcet: 1ms
    sensors: &all [fc1, "{{ fc2 }}", "-f'c \"3\" `\\é"]
    replicas: *all
    actuators: *all
    state_bytes: 64
