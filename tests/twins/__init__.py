"""The rules of docs/models.md, written to be obviously right, sharing no code with the kernels."""

from sampling import doubling_bins


def noisy_bins(sizes, p, random):
    noisy = []
    for size in sizes:
        for _ in range(p.noise_steps):
            size *= random.uniform(1 - p.noise, 1 + p.noise)
        noisy.append(round(size))
    return doubling_bins(size for size in noisy if size >= 1)
