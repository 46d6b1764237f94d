apiVersion: v1
kind: Service
metadata: { name: pavior }
spec:
  selector: { app: pavior-server }
  ports: [{ name: grpc, port: 50051 }, { name: metrics, port: 9464 }]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: pavior-server }
spec:
  serviceName: pavior
  selector: { matchLabels: { app: pavior-server } }
  template:
    metadata: { labels: { app: pavior-server } }
    spec:
      securityContext: { runAsNonRoot: true, fsGroup: 10001 }
      containers:
        - name: server
          image: pavior:cpu
          args: [serve, --listen, "0.0.0.0:50051", --state, /state, --metrics, "0.0.0.0:9464", --log-format, json,
                 --tls-cert, /tls/tls.crt, --tls-key, /tls/tls.key, --tokens, /callers/tokens,
                 --nats, "tls://nats:4222", --nats-ca, /nats/ca.crt, --nats-token-file, /nats/nats-token]
          # Kubernetes' own gRPC probe cannot speak TLS.
          readinessProbe: { tcpSocket: { port: 50051 } }
          livenessProbe: { httpGet: { path: /metrics, port: 9464 }, initialDelaySeconds: 10, timeoutSeconds: 10 }
          resources: { requests: { cpu: "2", memory: 4Gi }, limits: { memory: 8Gi } }
          volumeMounts:
            - { name: state, mountPath: /state }
            - { name: tls, mountPath: /tls }
            - { name: callers, mountPath: /callers }
            - { name: nats, mountPath: /nats }
      volumes:
        - { name: tls, secret: { secretName: tls } }
        - { name: callers, secret: { secretName: callers } }
        - { name: nats, secret: { secretName: nats-client } }
  volumeClaimTemplates:
    - metadata: { name: state }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 20Gi } } }
