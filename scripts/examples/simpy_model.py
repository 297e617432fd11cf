"""An existing SimPy model is a model too: build it inside the function, and draw from `rng`."""

import simpy

import simcrew as sc

MINUTES = 600


def filling_station(x, rng):
    env = simpy.Environment()
    pumps = simpy.Resource(env, capacity=x["pumps"])
    waits = []

    def car():
        arrived = env.now
        with pumps.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(rng.exponential(5))

    def road():
        while env.now < MINUTES:
            env.process(car())
            yield env.timeout(rng.exponential(2))

    env.process(road())
    env.run()
    return 200 * x["pumps"] + sum(waits) / 2


problem = sc.Problem(filling_station, space={"pumps": sc.Int(3, 6)}, objectives={"cost": "min"})
best = sc.run(problem, "ocba", budget=100, workers=2, seed=1).best
print(f"{best.x} costs {best.mean:.0f} ± {best.stderr:.0f} a day")
