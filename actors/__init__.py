"""Actors, and the two runtimes that they run on.

An actor is an `async def` whose first argument is a `Context`. It never asks which runtime
it is on:

    async def echo(ctx: Context) -> None:
        sender, text = await ctx.receive()
        ctx.send(sender, text, delay=0.5)
"""

from typing import TYPE_CHECKING

from simcrew.base.lazy import exporter

if TYPE_CHECKING:
    from simcrew.actors.context import Context, Runtime
    from simcrew.actors.script import Join, Loss, Slowdown
    from simcrew.actors.virtual import VirtualRuntime
    from simcrew.actors.wallclock import WallClockRuntime
else:
    __getattr__ = exporter(
        __name__,
        {
            "simcrew.actors.context": "Context Runtime",
            "simcrew.actors.script": "Join Loss Slowdown",
            "simcrew.actors.virtual": "VirtualRuntime",
            "simcrew.actors.wallclock": "WallClockRuntime",
        },
    )

__all__ = ["Context", "Join", "Loss", "Runtime", "Slowdown", "VirtualRuntime", "WallClockRuntime"]
