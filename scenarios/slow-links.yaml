# the pipeline follows the leader's link down and up again
members: 31
fanout: 5
rtt: 100ms
bandwidth: 25Mbit
duration: 30s
faults:
  - at: 6s
    for: 8s
    slow: leader
    bandwidth: 10Mbit
  - at: 20s
    for: 5s
    slow: 3 leaves
    delay: 300ms
    loss: 5%
expect:
  viewChanges: 0
