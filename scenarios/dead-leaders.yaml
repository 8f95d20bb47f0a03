# the leader dies, then the next three, and all come back
members: 21
fanout: 4
rtt: 100ms
bandwidth: 10Mbit
duration: 30s
faults:
  - at: 5s
    crash: leader
  - at: 12s
    crash: 3 leaders
  - at: 24s
    restart: crashed
expect:
  longestPause: 8s
