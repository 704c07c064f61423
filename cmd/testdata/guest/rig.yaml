# The delays are wide, because the processor is emulated.
name: rig
tolerate: {nodes: 1, switches: 0}
network: {switches: [hub], planes: 2, send_delay: 200ms, switch_delay: 60ms}
nodes: {a: hub, b: hub, c: hub}
tasks: [{name: loop, period: 1s, wcet: 20ms, sensors: [a, b, c], replicas: [a, b, c], actuators: [a, b, c]}]
