"""The command reference, from the tree of click commands."""

import inspect
import textwrap
from collections.abc import Iterator

import click

from scripts.references.markup import either, prose, table


def command_page(root: click.Command) -> list[str]:
    top = click.Context(root, info_name="poolgate")
    contents = [
        (f"[`{one.info_name}`](#poolgate-{one.info_name})", prose(one.command.get_short_help_str(200)))
        for one in _children(top)
    ]
    below = [block for one in _children(top) for block in _section(one, 2)]
    return ["# Commands", *_help(root), table(["Command", "Does"], contents), *below]


def _children(context: click.Context) -> Iterator[click.Context]:
    group = context.command
    if isinstance(group, click.Group):
        for name in group.list_commands(context):
            command = group.get_command(context, name)
            if command and not command.hidden:
                yield click.Context(command, parent=context, info_name=name)


def _section(context: click.Context, depth: int) -> Iterator[str]:
    command = context.command
    yield f"{'#' * depth} {context.command_path}"
    yield f"`{' '.join([context.command_path, *command.collect_usage_pieces(context)])}`"
    yield from _help(command)
    if options := [one for one in command.params if isinstance(one, click.Option) and not one.hidden]:
        yield table(["Option", "Meaning"], [_option(one, context) for one in options])
    for child in _children(context):
        yield from _section(child, depth + 1)


def _help(command: click.Command) -> Iterator[str]:
    """click leaves a paragraph that starts with a backspace as it is, so that is a block here."""
    for text in (command.help, command.epilog):
        for paragraph in inspect.cleandoc(text or "").partition("\f")[0].split("\n\n"):
            if paragraph.lstrip().startswith("\b"):
                yield f"```text\n{textwrap.dedent(paragraph.lstrip().partition(chr(10))[2])}\n```"
            else:
                yield prose(paragraph)


def _option(option: click.Option, context: click.Context) -> tuple[str, str]:
    flags, words = ", ".join([*option.opts, *option.secondary_opts]), [prose(option.help or "")]
    if isinstance(option.type, click.Choice):
        flags += " CHOICE"
        words.append(f"One of {either(f'`{choice}`' for choice in option.type.choices)}.")
    elif not option.is_flag and not option.count:
        flags += f" {option.make_metavar(context).removesuffix(' RANGE')}"
    extra = option.get_help_extra(context)
    if "range" in extra:
        words.append(f"Range: `{extra['range']}`.")
    if "default" in extra:
        words.append(f"Default: `{extra['default']}`.")
    if option.envvar:
        words.append(f"Also read from `{option.envvar}`.")
    if option.required:
        words.append("Required.")
    return f"`{flags}`", " ".join(filter(None, words))
