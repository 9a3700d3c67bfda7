"""The slips that `make wrong-kernels` plants in the Viviane kernels."""

# A file in langcomp/models, the right text, the wrong text, and the tests that must notice.
# fmt: off
SLIPS = [
    ("viviane/selection.py", "capacities[second] > capacities[first]", "second > first", "order"),
    ("viviane/selection.py", " and edge.capacities[batch.rival[k]]", "", "order"),
    ("viviane/selection.py", "batch.rival[k]) < length", "batch.rival[k]) < located", "order"),
    ("viviane/selection.py", "< batch.winning[k]", "<= batch.winning[k]", "order"),
    ("viviane/selection.py", "ticket & ((_ONE << bits) - _ONE)", "uint64(0)", "order"),
    ("viviane/selection.py", "(poor_tickets + low_bits(bits)) >> bits",
     "max(poor_tickets >> bits, _ONE)", "order"),
    ("viviane/selection.py", "cells[batch.cell[k]] = PENDING", "cells[batch.cell[k]] = 1", "plain"),
    ("viviane/edge.py", "ends[:-1] == ends[1:]", "True", "their_law"),
    ("viviane/edge.py", "uint32(law.m), True", "uint32(law.m - 1), True", "their_law"),
    ("viviane/simulate.py", "share * fitness", "fitness", "rare"),
    ("viviane/simulate.py", "min(1.0, rules.fitness_per_person)", "1.0", "rare"),
    ("viviane/simulate.py", "record.wait = 1 + ", "record.wait = 2 + ", "plain"),
    ("viviane/simulate.py", "else lineage.fitness", "else min(lineage.fitness, 1e-9)", "fortran"),
    ("viviane/simulate.py", "= people * world", "= 2 * people * world", "fortran"),
    ("viviane/simulate.py", "lineage >= FIRST_", "lineage > FIRST_", "plain and remut"),
    ("viviane/measure.py", "]) >= threshold", "]) > threshold", "fortran"),
]
# fmt: on
