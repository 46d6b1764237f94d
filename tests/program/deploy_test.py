"""The containers of deploy/ as local processes: their own commands, flags and secrets, moved to loopback."""

import http.client
import importlib
import json
import re
import shutil
import signal
import unittest
from contextlib import closing
from urllib.parse import urlencode

from harness import BRIEF, NATS_SERVER, PAVIOR, ROOT, Process, Sandbox, free_port, need_module, pavior, wait_until

need_module("yaml")
yaml = importlib.import_module("yaml")

CALLER, BROKER = "a-token-of-the-first-caller", "the-token-of-the-broker"


class Deployment(Sandbox):
    def setUp(self):
        """Makes the folder secrets/ of docs/operating.md."""
        super().setUp()
        self.ports = {port: free_port() for port in (4222, 8222, 9464, 50051)}
        secrets = self.folder / "secrets"
        secrets.mkdir()
        authority = self.certificate("authority")
        chain, key = self.certificate("server", authority)
        for name, source in {"ca.crt": authority[0], "tls.crt": chain, "tls.key": key}.items():
            shutil.copy(source, secrets / name)
        (secrets / "tokens").write_text(f"ada {CALLER}\n")
        (secrets / "nats-token").write_text(f"{BROKER}\n")
        (secrets / "nats.conf").write_text(f'authorization {{ token: "{BROKER}" }}\n')

    def command(self, name, image, arguments, mounts):
        """Each container gets a root of its own, with only its mounts: from a folder to the files in it."""
        root = self.folder / name
        for folder, files in mounts.items():
            (root / folder[1:]).mkdir(parents=True)
            for file in files:
                shutil.copy(self.folder / file, root / folder[1:])

        def moved(word):
            if word.startswith("/"):
                self.assertTrue((root / word[1:]).exists(), f"{name} does not mount {word}")
                return root / word[1:]
            word = word.replace("0.0.0.0:", "127.0.0.1:").replace("//nats:", "//localhost:")
            return re.sub(r"\b\d{4,5}$", lambda port: str(self.ports[int(port[0])]), word)

        if image.startswith("nats:"):
            return [NATS_SERVER, *map(moved, arguments), "-a", "127.0.0.1", "-p", self.ports[4222]]
        return [PAVIOR, *map(moved, arguments), *(["--short-seconds", 0] if arguments[0] == "serve" else [])]

    def run_until(self, command, ready):
        return self.owned(Process(self.folder, command, ready))

    def call(self, *arguments):
        connection = ("--server", f"localhost:{self.ports[50051]}", "--tls-ca", self.folder / "secrets/ca.crt")
        return pavior(*arguments, *connection, PAVIOR_TOKEN=CALLER)

    def get(self, port, path):
        with closing(http.client.HTTPConnection("127.0.0.1", self.ports[int(port)], timeout=60)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            self.assertEqual(response.status, 200, path)
            return response.read()

    def assert_finishes(self, job, *processes):
        self.assertEqual(self.paving(self.call, "watch", job), self.paving(pavior, "solve", *BRIEF))
        for process in processes:
            self.assertEqual(process.stop(signal.SIGTERM), 0)
            self.assertTrue(all("event" in json.loads(line) for line in process.log.splitlines()))

    def test_compose(self):
        compose = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())
        commands = {}
        for name, service in compose["services"].items():
            mounts = {volume.split(":")[1]: [] for volume in service.get("volumes", [])}
            mounts["/run/secrets"] = [compose["secrets"][secret]["file"] for secret in service["secrets"]]
            commands[name] = self.command(name, service["image"], service["command"], mounts)
        self.run_until(commands["nats"], "Server is ready")
        server, worker = self.run_until(commands["server"], "listening"), self.run_until(commands["worker"], "working")
        self.assert_finishes(self.call("submit", *BRIEF).stdout.strip(), worker, server)

    def pod_command(self, workload, secrets):
        pod = workload["spec"]["template"]["spec"]
        volumes = {volume["name"]: secrets[volume["secret"]["secretName"]] for volume in pod["volumes"]}
        volumes |= {claim["metadata"]["name"]: [] for claim in workload["spec"].get("volumeClaimTemplates", [])}
        (container,) = pod["containers"]
        mounts = {mount["mountPath"]: volumes[mount["name"]] for mount in container["volumeMounts"]}
        return self.command(workload["metadata"]["name"], container["image"], container["args"], mounts)

    def lag(self, trigger):
        """What KEDA's nats-jetstream scaler reads."""
        query = urlencode({"acc": trigger["account"], "consumers": "true", "config": "true"})
        page = json.loads(self.get(trigger["natsServerMonitoringEndpoint"].split(":")[1], f"/jsz?{query}"))
        (account,) = (each for each in page["account_details"] if each["name"] == trigger["account"])
        (stream,) = (each for each in account["stream_detail"] if each["name"] == trigger["stream"])
        (consumer,) = (each for each in stream["consumer_detail"] if each["name"] == trigger["consumer"])
        return consumer["num_pending"] + consumer["num_ack_pending"]

    def test_kubernetes_from_zero_workers(self):
        folder = ROOT / "deploy/kubernetes"
        kustomization = yaml.safe_load((folder / "kustomization.yaml").read_text())
        secrets = {secret["name"]: secret["files"] for secret in kustomization["secretGenerator"]}
        items = [
            item for file in kustomization["resources"] for item in yaml.safe_load_all((folder / file).read_text())
        ]
        objects = {(item["kind"], item["metadata"]["name"]): item["spec"] for item in items if "spec" in item}
        workloads = [item for item in items if item["kind"] in ("Deployment", "StatefulSet")]
        commands = {item["metadata"]["name"]: self.pod_command(item, secrets) for item in workloads}
        namespace = kustomization["namespace"]
        self.assertIn(("Namespace", namespace), [(item["kind"], item["metadata"]["name"]) for item in items])

        server = self.run_until(commands["pavior-server"], "listening")  # pods start in any order
        self.run_until(commands["nats"], "Server is ready")
        wait_until(lambda: "broker_connected" in server.log)
        for name, probe in (("nats", "readinessProbe"), ("pavior-server", "livenessProbe")):
            self.get(**objects["StatefulSet", name]["template"]["spec"]["containers"][0][probe]["httpGet"])

        cpu, gpu = (objects["ScaledObject", name]["triggers"][0]["metadata"] for name in ("pavior-cpu", "pavior-gpu"))
        for trigger in (cpu, gpu):
            self.assertEqual(trigger["natsServerMonitoringEndpoint"], f"nats.{namespace}.svc:8222")
            self.assertEqual(self.lag(trigger), 0)
        job = self.call("submit", *BRIEF).stdout.strip()
        wait_until(lambda: self.lag(cpu) > int(cpu["activationLagThreshold"]))
        self.assertLessEqual(self.lag(gpu), int(gpu["activationLagThreshold"]))

        # Without a device, the GPU pool's worker leaves the tasks alone.
        run = pavior(*commands["pavior-gpu"][1:], CUDA_VISIBLE_DEVICES="")
        self.assertEqual(run.returncode, 1)
        self.assertRegex(json.loads(run.stderr)["cause"], "CUDA|cuda|NVIDIA")
        self.assert_finishes(job, self.run_until(commands["pavior-cpu"], "working"), server)
        wait_until(lambda: self.lag(cpu) == 0)


if __name__ == "__main__":
    unittest.main()
