# Frozen: never edit. With the two beside it, it has every key of version 1.
version: 1
name: loops
x-roles: &roles {sensors: [s1, s2, s3], replicas: [r1, r2, r3], spares: [r4], actuators: [s1, s2, s3]}
tolerate: {nodes: 1, switches: 1}
network:
  planes: 2
  switch_delay: 400us
  cross_link_delay: 0.3 ms
  switch_latency: 8µs
  clock_skew: 40us
  send_delay: 450us
  fragment_gap: 10us
  drop_duplicates: true
  rate: 1 Gbit/s
  switches: [fwd, Bay 3, 010, no]
  links:
    - [fwd, Bay 3]
    - {between: [Bay 3, 010], delay: 600us, rate: 800Mbps, propagation: 100ns}
    - [010, no]
  cross_links: {max: 2, at: [fwd], never: [no]}
schedule: {slot: 500us, cores: 3, signature_time: 80us}
nodes: {s1: fwd, s2: Bay 3, s3: 010, r1: fwd, r2: Bay 3, r3: 010, r4: no, camera: {at: no, rate: 100Mbps}, display: fwd}
tasks:
  - {<<: *roles, name: attitude, protocol: crosstalk, app: builtin, period: 25ms, deadline: 20ms, wcet: 1ms,
     sensor_bytes: 1600, output_bytes: 0x40, state_bytes: 128}
  - {<<: *roles, name: guidance, protocol: igor, igor: {filtering: true, broadcast: sm}, period: 50ms, wcet: 1ms}
  - {<<: *roles, name: thermal, protocol: s-gbb, rounds: 3, copies: 2, hash: true, repeats: 3, rejoin: false, period: 0.1s, wcet: 500us}
flows:
  - {name: video, from: camera, to: [display, r1], bag: 4ms, max_frame: 800, vl: 900, priority: high,
     jitter: 1ms, deadline: 5ms, paths: {display: [no, 010, Bay 3, fwd]}}
prices: {replica_kg: 3, replica_usd: 150000, cross_link_metres: 1.5, cable_kg_per_metre: 0.2, cable_usd_per_metre: 90, launch_usd_per_kg: 0}
assume: {synchronous: true, node_faults: [crash, timing], frame_loss: 1e-9, frame_corruption: 1e-15, signatures: true, target: 1e-7}
failure_rates:
  nodes: {crash: 1e-5, corruption: 1e-8, timing: 2e-9, byzantine: 1e-9/h}
  switches: {crash: 1e-6, omission: 1e-8}
  links: 100 FIT
  except: {s1: {crash: 5e-5}, no: 4e-6, fwd+Bay 3: {omission: 1e-7}}
