"""Everything that a user's program may rely on, one promise to a line.

`python -m tests.surface > tests/fixtures/surface/VERSION.txt` stores the list when a version is released.
"""

import dataclasses
import importlib
import inspect
from importlib import metadata

import click

from release.web.app import routed
from release.web.configuration import Options

PACKAGES = ("estimators", "poolgate", "release")


def surface():
    (entry,) = metadata.entry_points(group="console_scripts", name="poolgate")
    lines = [*_command(entry.load(), "command poolgate"), *_routes(routed(None, Options()).state.spec())]
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            lines += _name(getattr(package, name), f"python {package.__name__}.{name}")
    return sorted(set(lines))


def _command(command, path):
    yield path
    arguments = [parameter for parameter in command.params if isinstance(parameter, click.Argument)]
    yield from (f"{path} argument {place}" for place in range(len(arguments)))
    for parameter in command.params:
        label = f"argument {arguments.index(parameter)}" if parameter in arguments else parameter.opts[0]
        yield from (f"{path} {flag}" for flag in parameter.opts + parameter.secondary_opts if flag.startswith("-"))
        yield from (f"{path} {label}={choice}" for choice in getattr(parameter.type, "choices", ()))
        if parameter.required:
            yield f"{path} {label} is required"
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from _command(command.get_command(context, name), f"{path} {name}")


def _name(thing, path):
    yield path
    if inspect.isfunction(thing):
        for place, (name, parameter) in enumerate(inspect.signature(thing).parameters.items()):
            yield f"{path} takes {name}"
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{path} takes {name} at {place}"
            if parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD:
                yield f"{path} {name} is required"
    elif inspect.isclass(thing):
        yield from (f"{path} is a {base.__name__}" for base in thing.__mro__[1:-1])
        fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        for name in {*fields, *vars(thing)}:
            if not name.startswith("_"):
                member = vars(thing).get(name)
                yield from _name(member if inspect.isfunction(member) else None, f"{path}.{name}")


def _routes(spec):
    for address, operations in spec["paths"].items():
        for method, operation in operations.items():
            path = f"route {method.upper()} {address}"
            yield path
            for parameter in operation.get("parameters", ()):
                yield f"{path} {parameter['name']}"
                if parameter.get("required"):
                    yield f"{path} {parameter['name']} is required"
    for name, schema in spec["components"]["schemas"].items():
        yield from (f"json {name}.{key}" for key in schema.get("properties", ()))
        yield from (f"json {name}={value}" for value in schema.get("enum", ()))


if __name__ == "__main__":
    print(*surface(), sep="\n")
