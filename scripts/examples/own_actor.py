"""Two actors of your own, unchanged on the virtual runtime and on the wall clock."""

from simcrew.actors import Context, VirtualRuntime, WallClockRuntime


async def barista(ctx: Context):
    while True:
        customer, drink = await ctx.receive()
        await ctx.sleep(0.2)
        ctx.send(customer, drink)


async def customer(ctx: Context, arrives: float, drink: str):
    await ctx.sleep(arrives)
    ctx.send("barista", (ctx.name, drink))
    served = await ctx.receive()
    print(f"  {ctx.now:.1f} s: {ctx.name} gets {served}")


for runtime in (VirtualRuntime(), WallClockRuntime()):
    print(type(runtime).__name__)
    runtime.spawn("barista", barista, daemon=True)  # The run does not wait for a daemon.
    runtime.spawn("table 1", customer, 0.0, "coffee")
    runtime.spawn("table 2", customer, 0.1, "tea")
    runtime.run()
