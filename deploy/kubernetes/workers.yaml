apiVersion: apps/v1
kind: Deployment
metadata: { name: pavior-cpu }
spec:
  selector: { matchLabels: { app: pavior-cpu } }
  template:
    metadata: { labels: { app: pavior-cpu } }
    spec:
      securityContext: { runAsNonRoot: true }
      containers:
        - name: worker
          image: pavior:cpu
          args: [worker, --threads, "1", --log-format, json,
                 --nats, "tls://nats:4222", --nats-ca, /nats/ca.crt, --nats-token-file, /nats/nats-token]
          resources: { requests: { cpu: "1", memory: 256Mi }, limits: { memory: 2Gi } }
          volumeMounts: [{ name: nats, mountPath: /nats }]
      volumes: [{ name: nats, secret: { secretName: nats-client } }]
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: { name: pavior-cpu }
spec:
  scaleTargetRef: { name: pavior-cpu }
  pollingInterval: 5
  minReplicaCount: 0
  maxReplicaCount: 32
  triggers:
    - type: nats-jetstream
      metadata:
        natsServerMonitoringEndpoint: nats.pavior.svc:8222
        account: $G
        stream: PAVIOR_TASKS
        consumer: workers
        lagThreshold: "2"
        activationLagThreshold: "0"
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: pavior-gpu }
spec:
  selector: { matchLabels: { app: pavior-gpu } }
  template:
    metadata: { labels: { app: pavior-gpu } }
    spec:
      securityContext: { runAsNonRoot: true }
      tolerations: [{ key: nvidia.com/gpu, operator: Exists }]
      containers:
        - name: worker
          image: pavior:cuda
          args: [worker, --backend, cuda, --log-format, json,
                 --nats, "tls://nats:4222", --nats-ca, /nats/ca.crt, --nats-token-file, /nats/nats-token]
          resources: { requests: { cpu: "1", memory: 256Mi }, limits: { memory: 2Gi, nvidia.com/gpu: 1 } }
          volumeMounts: [{ name: nats, mountPath: /nats }]
      volumes: [{ name: nats, secret: { secretName: nats-client } }]
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: { name: pavior-gpu }
spec:
  scaleTargetRef: { name: pavior-gpu }
  pollingInterval: 5
  minReplicaCount: 0
  maxReplicaCount: 2
  triggers:
    - type: nats-jetstream
      metadata:
        natsServerMonitoringEndpoint: nats.pavior.svc:8222
        account: $G
        stream: PAVIOR_TASKS
        consumer: workers
        lagThreshold: "256"
        # A light round has two tasks for each of at most 32 workers, and is not worth starting a GPU for.
        activationLagThreshold: "64"
