# yaml-language-server: $schema=./topology.schema.json
# The whole world: the large-scale setting of Neiheiser, Matos and Rodrigues,
# "The quest for scaling BFT consensus through tree-based vote aggregation" (Kauri).
version: 2
latency: 200ms
payload: 32KB
zones:
  global:
    members: 100
    uplink: 25Mbit
