# four of ten relays die at once, and no view changes
members: 100
fanout: 10
rtt: 200ms
bandwidth: 25Mbit
block: 32KB
duration: 20s
faults:
  - at: 8s
    crash: 4 relays
expect:
  viewChanges: 0
  longestPause: 3s
  inclusion: 99.9%
