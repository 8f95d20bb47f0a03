# a minority is cut off, then half, so that nobody has a quorum
members: 21
fanout: 4
rtt: 100ms
bandwidth: 10Mbit
duration: 30s
faults:
  - at: 4s
    for: 5s
    partition: 6 followers
  - at: 14s
    for: 5s
    partition: 10 members
