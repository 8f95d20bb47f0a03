# the pipeline follows the leader's link down and up again
members: 21
fanout: 4
rtt: 100ms
bandwidth: 10Mbit
duration: 30s
faults:
  - at: 6s
    for: 8s
    slow: leader
    bandwidth: 4Mbit
  - at: 20s
    for: 5s
    slow: 3 leaves
    delay: 300ms
    loss: 5%
expect:
  viewChanges: 0
