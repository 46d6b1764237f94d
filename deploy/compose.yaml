# docs/operating.md lists the files that secrets/ must hold.
x-pavior: &pavior
  image: pavior:cpu
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  depends_on: [nats]

services:
  nats:
    image: nats:2.9
    command: [-c, /run/secrets/nats.conf, -js, -sd, /data, --tls, --tlscert, /run/secrets/tls.crt, --tlskey, /run/secrets/tls.key]
    secrets: [nats.conf, tls.crt, tls.key]
    volumes: ["queues:/data"]
    restart: unless-stopped
  server:
    <<: *pavior
    command: [serve, --listen, "0.0.0.0:50051", --state, /state, --log-format, json,
              --tls-cert, /run/secrets/tls.crt, --tls-key, /run/secrets/tls.key, --tokens, /run/secrets/tokens,
              --nats, "tls://nats:4222", --nats-ca, /run/secrets/ca.crt, --nats-token-file, /run/secrets/nats-token]
    secrets: [tls.crt, tls.key, ca.crt, tokens, nats-token]
    ports: ["50051:50051"]
    volumes: ["state:/state"]
  worker:
    <<: *pavior
    command: [worker, --log-format, json,
              --nats, "tls://nats:4222", --nats-ca, /run/secrets/ca.crt, --nats-token-file, /run/secrets/nats-token]
    secrets: [ca.crt, nats-token]
    deploy: { replicas: 2 }

volumes: { queues: {}, state: {} }

secrets:
  ca.crt: { file: secrets/ca.crt }
  tls.crt: { file: secrets/tls.crt }
  tls.key: { file: secrets/tls.key }
  tokens: { file: secrets/tokens }
  nats-token: { file: secrets/nats-token }
  nats.conf: { file: secrets/nats.conf }
