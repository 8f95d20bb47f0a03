# yaml-language-server: $schema=./topology.schema.json
# One datacenter. The network is so fast that the members' CPUs set the pace.
version: 2
latency: 0.5ms
payload: 32KB
zones:
  datacenter:
    members: 31
    uplink: 10Gbit
