"""A client made from proto/ alone, with stock grpcio."""

import csv
import importlib
import subprocess
import sys
import unittest

from harness import ROOT, SMALL, Sandbox, need_module, pavior

need_module("grpc")
need_module("google.protobuf")
grpc = importlib.import_module("grpc")


class StockClient(Sandbox):
    def test_it_submits_a_job_and_reads_plain_boxes_across_a_reconnection(self):
        plugin = "--plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin"
        outputs = [f"--python_out={self.folder}", f"--grpc_out={self.folder}"]
        subprocess.run(["protoc", f"-I{ROOT}/proto", plugin, *outputs, "pavior/v1/pavior.proto"], check=True)
        sys.path.insert(0, str(self.folder))
        v1 = importlib.import_module("pavior.v1.pavior_pb2")
        channel = self.enterContext(grpc.insecure_channel(self.server().address, [("grpc.enable_http_proxy", 0)]))
        stub = importlib.import_module("pavior.v1.pavior_pb2_grpc").PaviorStub(channel)

        def between(name, lo, hi):
            return {"name": {"text": name}, "range": {"lo": {"text": lo}, "hi": {"text": hi}}}

        rows = csv.DictReader((SMALL[0].parent / "data.csv").read_text().splitlines())
        series = {"output": {"text": "N"}, "abs": {"text": "1"}, "rel": {"text": "0.02"}}
        job = v1.Job(
            equations=[{"text": "N' = r*N*(1 - N/K)"}],
            parameters=[between("r", "0.1", "2"), between("K", "50", "200")],
            initial=[{"name": {"text": "N"}, "expression": {"text": "5"}}],
            series=[series | {"measurements": [{"time": row["t"], "value": row["N"]} for row in rows]}],
            search={"gap": 5e-4},
        )
        job_id, boxes, calls = stub.Submit(v1.SubmitRequest(job=job)).job.job_id, [], 0
        while True:
            events = stub.Watch(v1.WatchRequest(job_id=job_id, skip=len(boxes)))
            event = next(event for event in events if event.HasField("boxes") or event.HasField("summary"))
            events.cancel()
            if event.HasField("summary"):
                break
            calls += 1
            ends = list(event.boxes.ends)
            boxes += [(inner, *ends[4 * i : 4 * i + 4]) for i, inner in enumerate(event.boxes.inner)]
        self.assertGreater(calls, 1)
        _, *rows = csv.reader(self.paving(pavior, "solve", SMALL[0], "--gap", 5e-4).decode().splitlines())
        self.assertTrue(boxes == [(kind == "inner", *map(float, ends)) for kind, *ends in rows])

    def test_health_and_reflection_answer(self):
        channel = self.enterContext(grpc.insecure_channel(self.server().address, [("grpc.enable_http_proxy", 0)]))
        self.assertEqual(channel.unary_unary("/grpc.health.v1.Health/Check")(b""), b"\x08\x01")  # SERVING
        reflect = channel.stream_stream("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
        self.assertIn(b"pavior.v1.Pavior", next(reflect(iter([b"\x3a\x00"]))))  # list_services


if __name__ == "__main__":
    unittest.main()
