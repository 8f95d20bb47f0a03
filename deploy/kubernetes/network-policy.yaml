# Peers prove who they are, so their port is open. The HTTP port asks nobody, so only monitoring may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tawa
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: tawa
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: 7000 }]
    - ports: [{ port: 7200 }]
      from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
