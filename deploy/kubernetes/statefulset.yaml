# One member to a pod: a consensus host, with Tawa as its sidecar. It needs Kubernetes 1.29 or later, and the
# Secret and ConfigMaps that docs/deployment.md makes.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tawa
spec:
  replicas: 4
  serviceName: tawa
  # No member is ready until it reaches another, so they cannot start one by one.
  podManagementPolicy: Parallel
  minReadySeconds: 10
  selector:
    matchLabels:
      app.kubernetes.io/name: tawa
  template:
    metadata:
      labels:
        app.kubernetes.io/name: tawa
      annotations:
        prometheus.io/scrape: 'true'
        prometheus.io/port: '7200'
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: tawa

      # With restartPolicy Always this is a sidecar: it starts before the host, and stops after it.
      initContainers:
        - name: tawa
          image: tawa:0.1.0
          restartPolicy: Always
          # The ConfigMap tawa-once may hold a flag for this pod's next start: --create-store or --lost-store.
          # Left on for good, the first would let a member that lost its volume sign a second time.
          command:
            - sh
            - -c
            - exec tawa "$@" `cat "/etc/tawa/once/$POD_NAME" 2>/dev/null`
            - sh
          args:
            - node
            - --mode=overlay
            - --home=/var/lib/tawa
            - --keys=/etc/tawa/keys.json
            - --committee=/etc/tawa/committee/committee.yaml
            - --api=/run/tawa/api.sock
            # Both IP families, or IPv4 alone where there is no IPv6.
            - --listen=[::]:7000
            - --http=[::]:7200
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
          ports:
            - { name: peers, containerPort: 7000 }
            - { name: http, containerPort: 7200 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          # No CPU limit: a throttled relay delays its whole subtree.
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: store, mountPath: /var/lib/tawa }
            - { name: socket, mountPath: /run/tawa }
            - { name: committee, mountPath: /etc/tawa/committee, readOnly: true }
            - { name: once, mountPath: /etc/tawa/once, readOnly: true }
            # Of the Secret, the container sees only its own member's file.
            - { name: keys, mountPath: /etc/tawa/keys.json, subPathExpr: $(POD_NAME).json, readOnly: true }

      # Your own node goes here. It needs the socket and the sidecar's user, and no keys.
      containers:
        - name: host
          image: tawa-python-host:0.1.0
          args: [/run/tawa/api.sock, /var/lib/host/memory.db]
          resources:
            requests: { cpu: 250m, memory: 128Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: host, mountPath: /var/lib/host }
            - { name: scratch, mountPath: /tmp }
            - { name: socket, mountPath: /run/tawa }

      volumes:
        - name: socket
          emptyDir: {}
        - name: scratch
          emptyDir: {}
        - name: keys
          secret: { secretName: tawa-keys, defaultMode: 256 } # 0400
        - name: committee
          configMap: { name: tawa-committee }
        - name: once
          configMap: { name: tawa-once, optional: true }

  volumeClaimTemplates:
    - metadata:
        name: store
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 1Gi }
    - metadata:
        name: host
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
