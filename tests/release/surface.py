"""Describes the public surface as named entries, and finds the changes that would break a user.

An entry's name is a path whose parts are joined by " > ", and its value is a dictionary of facts.
"""

import inspect
import json
import re
import urllib.request
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import Mock

import click
import msgspec

from bandwarden.agent import api
from bandwarden.agent.cli.main import main
from bandwarden.agent.dashboard.web.app import create_app
from bandwarden.agent.oneshot.file_request import FileRequest
from bandwarden.core.itu.catalog.topics import TOPICS
from standins.central import publish
from standins.processes import TIMEOUT_S, free_port

from .sensors import ROOT, SENSOR, Traffic, remote, running_sensor, sensor_tables
from .support import HERE, invoke

SURFACE = HERE / "surface.json"
_PUBLISHED = ("status", "health", "result", "spectrum", "alert", "config/state", "reply")
_MAY_GROW = ("names", "choices", "accepts", "methods", "subjects", "bases")
_LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minItems", "minLength")
_UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxItems", "maxLength")
_RESTRICTIONS = ("required", "accepts", "choices", "pattern", *_LOWER_LIMITS, *_UPPER_LIMITS)


def breaking_changes(pinned, current):
    changes = [f"{name} was removed" for name in pinned if name not in current]
    for name, facts in current.items():
        if name not in pinned:
            if facts.get("required") and name.rpartition(" > ")[0] in pinned:
                changes.append(f"{name} is new and required")
            continue
        for fact in sorted(pinned[name].keys() | facts.keys()):
            old, new = pinned[name].get(fact, ...), facts.get(fact, ...)
            if not _is_compatible(fact, old, new):
                changes.append(f"{name}: {fact} was {old!r}, is {new!r}")
    return changes


def _is_compatible(fact, old, new):
    """An ellipsis stands for a fact that is absent."""
    if old is ...:
        return fact not in _RESTRICTIONS
    if new is ...:
        return fact in _RESTRICTIONS
    if fact in _MAY_GROW:
        return all(value in new for value in old)
    if fact in _LOWER_LIMITS:
        return new <= old
    if fact in _UPPER_LIMITS:
        return new >= old
    return new == old


def static_surface():
    """Describe all that can be read without running a sensor."""
    entries = dict(_command("command > bandwarden", main))
    for name in re.findall(r'"(BANDWARDEN_\w+|NOTIFY_SOCKET|WATCHDOG_\w+)"', _source_text()):
        entries[f"environment > {name}"] = {}
    for name, schema in json.loads(invoke("schema")).items():
        definitions = schema["$defs"]
        entries |= _schema(f"schema > {name}", schema, definitions, name not in _PUBLISHED)
        entries |= {f"definition > {name} > {each}": {} for each in definitions}
        for source in schema["properties"]["source"]["oneOf"] if name == "config" else ():
            entries[f"driver > {source['properties']['driver']['const']}"] = {}
    app = create_app(*(Mock() for _ in inspect.signature(create_app).parameters))
    for rule in app.url_map.iter_rules():
        route = entries.setdefault(f"route > {re.sub('<.*?>', '*', rule.rule)}", {"methods": []})
        route["methods"] = sorted({*route["methods"], *rule.methods} - {"HEAD", "OPTIONS"})
    return _sorted(entries | dict(_api()))


def live_surface(folder, broker):
    """Describe the topics and the metrics of a sensor that is made to use all of them."""
    port, traffic = free_port(), Traffic(broker)
    tables = sensor_tables(broker.url, remote={"accept": "broker"}, prometheus={"port": port})
    tables["mqtt"]["home_assistant"] = True
    with running_sensor(folder, tables):
        for kind in ("alert", "spectrum", "health"):
            traffic.first(f"{ROOT}/{kind}")
        remote(broker, "class", "F3E", "x_db=30")
        remote(broker, "evidence")
        remote(broker, "measure")
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{port}/metrics", timeout=TIMEOUT_S) as answer:
            page = answer.read().decode()
    traffic.first(f"{ROOT}/status", lambda status: status["state"] == "offline")
    messages = list(traffic.messages())
    retained, entries = _retained_topics(broker), {}
    for message in messages:
        topic = re.sub("/(lawful|wide)$", "/LICENSE", message.topic.replace(SENSOR, "SENSOR"))
        facts = {"qos": message.qos, "retained": message.topic in retained}
        entries.setdefault(f"topic > {topic}", facts)
    for name, kind in re.findall(r"^# TYPE (\w+) (\w+)$", page, re.MULTILINE):
        labels = re.search(rf"^{name}{{(.*)}}", page, re.MULTILINE)[1]
        entries[f"metric > {name}"] = {"type": kind, "names": re.findall(r'(\w+)="', labels)}
    # A computer without a thermal zone does not serve this metric.
    if "temperature_celsius" in _source_text():
        name = "metric > bandwarden_temperature_celsius"
        entries.setdefault(name, {"type": "gauge", "names": ["sensor"]})
    return _sorted(entries)


def _retained_topics(broker):
    """The broker sends its retained messages before any that is published after subscribing."""
    traffic = Traffic(broker)
    publish(broker, [("end", {})], retain=False)
    traffic.first("bandwarden/v1/end")
    return {message.topic for message in traffic.messages() if message.retain}


def _sorted(entries):
    return json.loads(json.dumps(dict(sorted(entries.items()))))


def _source_text():
    packages = (find_spec(f"bandwarden.{name}") for name in ("agent", "core", "drivers"))
    folders = (Path(folder) for spec in packages for folder in spec.submodule_search_locations)
    return "".join(path.read_text("utf-8") for each in folders for path in each.rglob("*.py"))


def _command(path, command):
    yield path, {}
    context = click.Context(command, **command.context_settings)
    position = 0
    for parameter in command.get_params(context):
        info = parameter.to_info_dict()
        facts = {"type": info["type"]["param_type"], "nargs": info["nargs"]}
        facts |= {key: info[key] for key in ("required", "multiple", "envvar") if info[key]}
        # Versions of click differ in how they say that there is no default.
        has_default = isinstance(info["default"], str | int | float)
        facts["default"] = info["default"] if has_default and info["default"] is not False else None
        for key, fact in (("choices", "choices"), ("min", "minimum"), ("max", "maximum")):
            if info["type"].get(key) is not None:
                facts[fact] = info["type"][key]
        if isinstance(parameter, click.Argument):
            position += 1
            yield f"{path} > argument {position}", facts
        else:
            for name in (*parameter.opts, *parameter.secondary_opts):
                names = sorted(parameter.opts)
                yield f"{path} > {name}", facts | {"names": names, "flag": parameter.is_flag}
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from _command(f"{path} > {name}", command.get_command(context, name))


def _schema(path, node, definitions, is_input):
    """Flatten a JSON Schema. An input may come to accept more types, but an output may not."""
    facts, entries, types = {}, {}, set()
    if "default" in node and not (isinstance(node["default"], dict) and node["default"]):
        facts["default"] = node["default"]  # the keys of a table state their own defaults
    for variant in _variants(node, definitions):
        kind = variant.get("type", "enum" if "enum" in variant else "any")
        types |= set(kind) if isinstance(kind, list) else {kind}
        if "enum" in variant:
            facts["choices"] = facts.get("choices", []) + variant["enum"]
        if is_input:
            limits = ("pattern", *_LOWER_LIMITS, *_UPPER_LIMITS)
            facts |= {key: variant[key] for key in limits if key in variant}
        entries |= _members(path, variant, definitions, is_input)
    if types != {"any"}:
        facts["accepts" if is_input else "types"] = sorted(types)
    return entries | {path: facts}


def _variants(node, definitions):
    if alternatives := node.get("anyOf") or node.get("oneOf"):
        return [variant for each in alternatives for variant in _variants(each, definitions)]
    if "$ref" not in node:
        return [node]
    target = definitions[node["$ref"].rpartition("/")[2]]
    return [target | {"properties": target.get("properties", {}) | node.get("properties", {})}]


def _members(path, variant, definitions, is_input):
    entries, properties = {}, dict(variant.get("properties", {}))
    for tag in ("driver", "modulation"):  # each of their values has keys of its own
        stated = properties.get(tag, {})
        values = [stated["const"]] if "const" in stated else stated.get("enum", [])
        if len(values) == 1:
            path = f"{path} > {tag}={values[0]}"
            entries[path] = {}
            del properties[tag]
    items = dict(enumerate(variant.get("prefixItems", ())))
    members = properties | {f"item {number}": item for number, item in items.items()}
    for key, name in (
        ("items", "each item"),
        ("additionalProperties", "each value"),
        ("propertyNames", "each key"),
    ):
        if isinstance(variant.get(key), dict):
            members[name] = variant[key]
    for name, member in members.items():
        entries |= _schema(f"{path} > {name}", member, definitions, is_input)
        if is_input and name in variant.get("required", ()):
            entries[f"{path} > {name}"]["required"] = True
    return entries


def _api():
    for name in api.__all__:
        member = getattr(api, name)
        if inspect.isclass(member):
            bases = [base.__name__ for base in member.__mro__ if base.__module__ == "builtins"]
            yield f"api > {name}", {"bases": bases}
        else:
            yield from _function(f"api > {name}", member)
    # The keywords of import_licenses are the keys of a config's registers.
    config = json.loads(invoke("schema", "config"))
    registers = config["properties"]["registers"]["items"]
    yield from _schema("api > import_licenses > options", registers, config["$defs"], True).items()
    request = msgspec.json.schema(FileRequest, schema_hook=lambda _: {"type": ["number", "string"]})
    yield from _schema("api > measure_file > options", request, request["$defs"], True).items()
    for topic in TOPICS.values():
        for formula in topic.formulas:
            path = f"api > calculate > {topic.name} > {formula.name}"
            yield path, {"subjects": formula.serves}
            for each in formula.parameters:
                required = {"required": True} if each.required else {}
                yield f"{path} > {each.symbol}", {"default": each.default} | required


def _function(path, function):
    signature = inspect.signature(function)
    yield path, {"returns": str(signature.return_annotation)}
    for position, parameter in enumerate(signature.parameters.values()):
        facts = {"kind": parameter.kind.description}
        if parameter.kind <= parameter.VAR_POSITIONAL:
            facts["position"] = position
        if parameter.default is not parameter.empty:
            facts["default"] = parameter.default
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            facts["required"] = True
        yield f"{path} > parameter {parameter.name}", facts
