# one member fills its link with garbage, false votes and distant views
members: 31
fanout: 5
rtt: 100ms
bandwidth: 25Mbit
duration: 12s
faults:
  - at: 4s
    misbehave: leaf
    as: flood
expect:
  viewChanges: 0
  inclusion: 99.9%
