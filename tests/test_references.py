"""The generator of the manual's references, on commands and keys that it has never seen."""

from typing import Annotated, Literal

import click
from pydantic import BaseModel, Field

from scripts.references.commands import command_page
from scripts.references.keys import key_table, sections


def test_a_nested_command_is_listed_with_its_options_and_without_the_hidden():
    root = click.Group("root", commands=[shelf := click.Group("shelf", help="Keep things.")])

    @shelf.command(help="Add <one> thing.")
    @click.argument("name")
    @click.option("--copies", type=click.IntRange(1, 9), default=2, show_default=True, help="a|b, or a*b.")
    @click.option("--secret", hidden=True)
    def add(): ...

    blocks = [block for block in command_page(root) if block]
    assert blocks[-4:-1] == ["### poolgate shelf add", "`poolgate shelf add [OPTIONS] NAME`", "Add &lt;one> thing."]
    assert blocks[-1].splitlines()[2:] == [r"| `--copies INTEGER` | a\|b, or a\*b. Range: `1<=x<=9`. Default: `2`. |"]


def test_keys_that_all_variants_share_stand_once():
    class Shape(BaseModel):
        colour: Literal["red", "blue"] = Field("red", description="Paint.")

    class Disc(Shape):
        kind: Literal["disc"]
        radius: Annotated[float, Field(gt=0)] | None = Field(None, description="Reach.")

    class Dot(Shape):
        kind: Literal["dot"]

    class Drawing(BaseModel):
        shape: Annotated[Disc | Dot, Field(discriminator="kind")]

    assert {one.title: key_table(one).splitlines()[2:] for one in sections(Drawing)} == {
        "Top level": ["| `shape` | keys, below | required |  |"],
        "`shape`, of any kind": ["| `colour` | `red` or `blue` | `red` | Paint. |"],
        "`shape`: disc": ["| `kind` | `disc` | required |  |", "| `radius` | number > 0 |  | Reach. |"],
        "`shape`: dot": ["| `kind` | `dot` | required |  |"],
    }
