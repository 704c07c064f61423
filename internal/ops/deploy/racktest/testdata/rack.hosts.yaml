# The loss of host two is one faulty switch and one faulty node. Cables join the interfaces of the same name.
user: root
install: xtplan.deb
ptp: {grandmaster: one, interface: eth0, timestamping: software}
hosts:
  one:
    address: 192.0.2.1
    switches:
      sw@A: {fc1: veth, fc2: veth, fc3: eth3}
    nodes:
      fc1: {A: veth, B: eth1}
      fc2: {A: veth, B: eth2}
  two:
    address: 192.0.2.2
    switches:
      sw@B: {fc1: eth1, fc2: eth2, fc3: veth}
    nodes:
      fc3: {A: eth3, B: veth}
