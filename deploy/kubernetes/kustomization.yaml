apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
# workers.yaml names the namespace too, since KEDA calls the broker from its own.
namespace: pavior
resources: [namespace.yaml, nats.yaml, server.yaml, workers.yaml]
secretGenerator:
  - { name: tls, files: [secrets/tls.crt, secrets/tls.key] }
  - { name: callers, files: [secrets/tokens] }
  - { name: nats-client, files: [secrets/ca.crt, secrets/nats-token] }
  - { name: nats-server, files: [secrets/nats.conf] }
