# Gives each pod the name that the committee file lists: tawa-0.tawa:7000, tawa-1.tawa:7000 and so on.
apiVersion: v1
kind: Service
metadata:
  name: tawa
spec:
  clusterIP: None
  ipFamilyPolicy: PreferDualStack
  # Members must find each other in order to become ready.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: tawa
  ports:
    - { name: peers, port: 7000, targetPort: peers }
    - { name: http, port: 7200, targetPort: http }
