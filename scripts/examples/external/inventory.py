"""A stand-alone simulator of a shop's stock under an (s, S) policy. It knows nothing of simcrew.

python inventory.py SETTINGS.ini SEED
"""

import configparser
import random
import sys

settings = configparser.ConfigParser()
settings.read(sys.argv[1])
reorder_at, order_size = (settings.getint("policy", key) for key in ("reorder_at", "order_size"))
days = settings.getint("run", "days")
rng = random.Random(int(sys.argv[2]))

stock, cost = reorder_at + order_size, 0.0
for _ in range(days):
    stock -= round(rng.expovariate(1 / 10))
    cost += stock if stock > 0 else -9 * stock  # Holding, or owing.
    if stock <= reorder_at:
        stock, cost = reorder_at + order_size, cost + 40

print(f"Simulated {days} days.")
print(f"cost={cost / days}")
