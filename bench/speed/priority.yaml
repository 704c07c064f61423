# An alarm shares a slow trunk with bursts of video, which keep it 92% busy.
tolerate: {nodes: 0, switches: 0}
network:
  queueing: priority
  rate: 100Mbps
  switches: [fwd, aft]
  links: [{between: [fwd, aft], rate: 10Mbps}]
nodes: {camera: fwd, probe: fwd, recorder: aft, pilot: aft}
flows:
  - {name: alarm, from: probe, to: [pilot], bag: 7.1ms, max_frame: 100, priority: high}
  - {name: video1, from: camera, to: [recorder], bag: 8ms}
  - {name: video2, from: camera, to: [recorder], bag: 8ms}
  - {name: video3, from: camera, to: [recorder], bag: 8ms}
  - {name: video4, from: camera, to: [recorder], bag: 8ms}
  - {name: video5, from: camera, to: [recorder], bag: 8ms}
  - {name: video6, from: camera, to: [recorder], bag: 8ms}
