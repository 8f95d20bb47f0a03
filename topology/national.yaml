# yaml-language-server: $schema=./topology.schema.json
# One country: the national setting of Neiheiser, Matos and Rodrigues,
# "The quest for scaling BFT consensus through tree-based vote aggregation" (Kauri).
version: 2
latency: 20ms
payload: 32KB
zones:
  national:
    members: 100
    uplink: 100Mbit
