"""What ``--help`` shows."""

from typing import TYPE_CHECKING

from wabah.app.cli.commands import COMMANDS
from wabah.base.messages import Message
from wabah.reports.blocks import Block, Code, Paragraph, Section, Table

if TYPE_CHECKING:
    from wabah.app.cli.arguments import Command


def program_help() -> list[Block]:
    return [
        Paragraph(Message("cli.usage", line="wabah COMMAND [OPTIONS]"), "lead"),
        Paragraph(Message("cli.about")),
        _listing(Message("cli.commands"), [(name, Message(key)) for name, key in COMMANDS.items()]),
        _listing(Message("cli.options"), [*_everywhere(), ("--version", Message("cli.version"))]),
        Paragraph(Message("cli.first_step")),
    ]


def command_help(command: "Command") -> list[Block]:
    arguments = [argument for argument in command.arguments if not argument.flags]
    options = [argument for argument in command.arguments if argument.flags]
    names = [a.metavar.rstrip(".") + "..." * a.repeated if a.required else f"[{a.metavar}]" for a in arguments]
    rows = [(f"{', '.join(option.flags)} {option.metavar}".strip(), option.help) for option in options]
    return [
        Paragraph(Message("cli.usage", line=" ".join(["wabah", command.name, *names, "[OPTIONS]"])), "lead"),
        Paragraph(Message(COMMANDS[command.name])),
        *([_listing(Message("cli.arguments"), [(a.metavar, a.help) for a in arguments])] if arguments else []),
        _listing(Message("cli.options"), [*rows, *_everywhere()]),
    ]


def _everywhere() -> list[tuple[str, str]]:
    return [("--lang en|id", Message("cli.lang")), ("-h, --help", Message("cli.help"))]


def _listing(title: str, rows: list[tuple[str, str]]) -> Section:
    return Section(title, [Table((), [(Code(name), summary) for name, summary in rows])])
