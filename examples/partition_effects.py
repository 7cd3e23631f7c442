"""Find hidden blocks, and draw them beside a run that searches them. It needs the extra `plot`."""

import matplotlib.pyplot as plt

import pipeline

formula = pipeline.generate("community", 20_000, blocks=4, ratio=3.9, crossing=0.001, shuffle=True)
partition = pipeline.find_partition(formula, blocks=4, method="spectral")
result = pipeline.solve(formula, partition=partition, trace=True)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
pipeline.plot(partition, left)
pipeline.plot(result, right)
figure.savefig("partition_effects.png")
print(partition, partition.sizes, result.status)
