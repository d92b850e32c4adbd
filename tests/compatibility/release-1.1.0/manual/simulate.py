import sys
import time

wall, ribs, metal = float(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
strength, density = (2, 7.8) if metal == "steel" else (1, 2.7)
print("solving")
time.sleep(0.2)
print(density * (ribs + 3 * wall), 40 / (strength * ribs * wall) - 2)
