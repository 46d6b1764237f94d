apiVersion: v1
kind: Service
metadata: { name: nats }
spec:
  selector: { app: nats }
  ports: [{ name: client, port: 4222 }, { name: monitor, port: 8222 }]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: nats }
spec:
  serviceName: nats
  selector: { matchLabels: { app: nats } }
  template:
    metadata: { labels: { app: nats } }
    spec:
      securityContext: { runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001 }
      containers:
        - name: nats
          image: nats:2.9
          args: [-c, /config/nats.conf, -js, -sd, /data, -m, "8222", --tls, --tlscert, /tls/tls.crt, --tlskey, /tls/tls.key]
          readinessProbe: { httpGet: { path: /healthz, port: 8222 } }
          resources: { requests: { cpu: 500m, memory: 512Mi }, limits: { memory: 2Gi } }
          volumeMounts:
            - { name: queues, mountPath: /data }
            - { name: config, mountPath: /config }
            - { name: tls, mountPath: /tls }
      volumes:
        - { name: config, secret: { secretName: nats-server } }
        - { name: tls, secret: { secretName: tls } }
  volumeClaimTemplates:
    - metadata: { name: queues }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 5Gi } } }
