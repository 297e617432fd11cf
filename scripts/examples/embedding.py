"""Two studies inside an asyncio application, which keeps serving while they run."""

import asyncio

import simcrew as sc

queue = sc.models.problem("queue")


async def until_clear():
    """Execute on processes, and stop once the leader's interval is clear of the runner-up's."""
    async with sc.open_study(queue, "ocba", budget=1_000_000, workers=2, seed=1) as study:
        async for event in study.events():
            if isinstance(event, sc.Snapshot) and len(event.leaders) > 1:
                first, second = (each.interval(level=0.9999) for each in event.leaders[:2])
                if first[1] < second[0]:
                    study.stop()
        return await study.result()


async def heartbeat(beats):
    while True:
        await asyncio.sleep(0.01)
        beats.append(None)


async def main():
    beats = []
    serving = asyncio.create_task(heartbeat(beats))
    real, rehearsed = await asyncio.gather(
        until_clear(),
        sc.arun(queue, "ocba", budget=2000, workers=64, seed=1, mode="emulate"),
    )
    serving.cancel()
    print(f"executed: {real.best.x}, {real.stop_reason} after {len(real.evaluations)} runs")
    print(f"emulated: {rehearsed.best.x} in {rehearsed.metrics.elapsed:.0f} virtual seconds")
    print(f"meanwhile the application's heart beat {len(beats)} times")


asyncio.run(main())
