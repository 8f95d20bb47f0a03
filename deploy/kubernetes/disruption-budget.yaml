# Four members can spare one. A larger committee can spare more: less than a third of its weight.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tawa
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: tawa
