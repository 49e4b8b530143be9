"""Help that shows what to type, where typer would show Python's types: <bool>, <path> and {DIR}."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption


class _UntypedArgument(TyperArgument):
    def display_type_rich(self, ctx: Any) -> None:
        """Leave the column of types empty. An argument's name says what it is."""

    def get_usage_pieces(self, ctx: Any) -> list[str]:
        return [str(self.metavar) if self.required else f"[{self.metavar}]"]


def _untyped(parameters: list[Any]) -> list[Any]:
    for each in parameters:
        if isinstance(each, TyperOption) and each.is_flag:
            each.metavar = ""
        elif isinstance(each, TyperArgument):
            each.__class__ = _UntypedArgument  # typer takes a class for a command, but none for an argument
    return parameters


class PlainCommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _untyped(super().get_params(ctx))


class PlainGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _untyped(super().get_params(ctx))
