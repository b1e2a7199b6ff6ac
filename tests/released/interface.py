"""Prints the commands, flags and Python signatures of the ekm-viewer that is importable."""

import inspect
import json

import click

import ekm_viewer
from ekm_viewer.cli.commands import commands


def flags(command):
    result = {}
    for parameter in command.params:
        facts = {
            "takes a value": not getattr(parameter, "is_flag", False),
            "repeats": parameter.multiple or parameter.nargs == -1,
            "required": parameter.required,
            "choices": dict.fromkeys(map(str, getattr(parameter.type, "choices", ()))),
        }
        result |= dict.fromkeys(parameter.opts, facts)
    group = command.commands if isinstance(command, click.Group) else {}
    return result | {name: flags(one) for name, one in group.items()}


def arguments(function):
    return {
        name: {
            "kind": one.kind.name,
            "place": None if one.kind in (one.KEYWORD_ONLY, one.VAR_KEYWORD) else place,
            "required": one.default is one.empty,
        }
        for place, (name, one) in enumerate(inspect.signature(function).parameters.items())
    }


def members(kind):
    if issubclass(kind, Exception):
        return dict.fromkeys(base.__name__ for base in kind.__mro__)
    has_methods = kind in (ekm_viewer.Globe, ekm_viewer.Profiler)
    methods = inspect.getmembers(kind, inspect.isfunction) if has_methods else []
    return {"__init__": arguments(kind)} | {n: arguments(f) for n, f in methods if n[0] != "_"}


if __name__ == "__main__":
    names = {name: members(getattr(ekm_viewer, name)) for name in ekm_viewer.__all__}
    print(json.dumps({"commands": flags(commands), "python": names}))
