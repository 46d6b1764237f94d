"""Lists what callers of a build may rely on, one fact a line. At a release, this renews released/interface.txt.

Usage: PAVIOR=PROGRAM python3 interface.py [SOURCE_FOLDER]
"""

import importlib
import inspect
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import ROOT, need_module, pavior

for module in ("google.protobuf", "numpy", "tomli_w"):
    need_module(module)
descriptors = importlib.import_module("google.protobuf.descriptor_pb2")

RELEASED = Path(__file__).parent / "released"


def flags(command=()):
    text = pavior(*command, "--help").stdout
    name = " ".join(("pavior", *command))
    for names, kind in re.findall(r"^ +(-[-\w,]+)(?: (\S+))?", text, re.MULTILINE):
        choices = re.search(r"\{(.*)\}", kind)
        for flag in names.split(","):
            values = choices[1].split(",") if choices else ["VALUE" if kind else ""]
            yield from (f"{name} {flag} {value}".strip() for value in values)
    yield from (f"{name} reads {variable}" for variable in re.findall(r"Env:(\w+)", text))
    for subcommand in [] if command else re.findall(r"^  ([a-z]+)  ", text, re.MULTILINE):
        yield from flags((subcommand,))


def contract(root):
    with tempfile.NamedTemporaryFile() as file:
        subprocess.run(["protoc", f"-I{root}/proto", f"-o{file.name}", "pavior/v1/pavior.proto"], check=True)
        (proto,) = descriptors.FileDescriptorSet.FromString(file.read()).file
    for service in proto.service:
        for rpc in service.method:
            ends = [
                ("stream " * rpc.client_streaming, rpc.input_type),
                ("stream " * rpc.server_streaming, rpc.output_type),
            ]
            yield f"rpc {proto.package}.{service.name}/{rpc.name} " + " -> ".join(map("".join, ends))
    yield from members("", proto.message_type, proto.enum_type)


def members(scope, messages, enums):
    for enum in enums:
        yield from (f"enum {scope}{enum.name}.{value.name} = {value.number}" for value in enum.value)
    for message in messages:
        for field in message.field:
            kind = field.type_name or field.Type.Name(field.type).removeprefix("TYPE_").lower()
            label = "repeated " if field.label == field.LABEL_REPEATED else ""
            group = f" in {message.oneof_decl[field.oneof_index].name}" if field.HasField("oneof_index") else ""
            yield f"field {scope}{message.name}.{field.name} = {field.number}: {label}{kind}{group}"
        yield from members(f"{scope}{message.name}.", message.nested_type, message.enum_type)


def python_names(root):
    sys.path.insert(0, f"{root}/client/python")
    package = importlib.import_module("pavior")
    named = {name: getattr(package, name) for name in package.__all__}
    named |= {f"Result.{name}": getattr(package.Result, name) for name in dir(package.Result) if name[0] != "_"}
    named |= {f"Result.{name}": None for name in package.Result.__dataclass_fields__}
    for name, value in named.items():
        yield f"python {name}"
        if inspect.isclass(value):
            yield from (f"python {name} is a {base.__name__}" for base in value.__mro__[1:-1])
        for place, argument in enumerate(
            inspect.signature(value).parameters.values() if inspect.isroutine(value) else []
        ):
            position = f" at {place}" if argument.kind == argument.POSITIONAL_OR_KEYWORD else ""
            yield f"python {name} takes {argument.replace(annotation=argument.empty)}{position}"


def keys(path, value):
    """A value that is null here may be anything elsewhere."""
    kind = {bool: "flag", int: "number", float: "number", str: "text", list: "list", dict: "object"}.get(type(value))
    yield from [path, f"{path}: {kind}"] if kind and kind != "object" else [path]
    for key, item in value.items() if kind == "object" else enumerate(value[:1]) if kind == "list" else []:
        yield from keys(f"{path}.{key}", item)


def answers():
    job = RELEASED / "decay/job.toml"
    for name, *arguments in [
        ("summary", "solve"),
        ("empty_summary", "solve", "--error-factor", 0.1),
        ("outlier_summary", "solve", "--error-factor", 0.5, "--outliers", 1),
        ("tightest", "tightest"),
    ]:
        yield from keys(f"json {name}", json.loads(pavior(arguments[0], job, "--json", *arguments[1:]).stdout))
    for command, *arguments in [("enclose",), ("predict",), ("simulate", "--at", "k=0.5")]:
        header = pavior(command, job, "--until", 1, "--every", 1, *arguments).stdout.partition("\n")[0]
        yield f"table {command}: {header}"


def facts(root=ROOT):
    return {*flags(), *contract(root), *python_names(root), *answers()}


if __name__ == "__main__":
    print("\n".join(sorted(facts(*sys.argv[1:]))))
