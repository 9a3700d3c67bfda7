"""The slips that `make wrong-kernels` plants in the Viviane kernels."""

# A file in langcomp/models, the right text, the wrong text, and the tests that must notice.
# fmt: off
SLIPS = [
    ("viviane/selection.py", "pick(capacities[second] > capacities[first]",
     "pick(second > first", "order"),
    ("viviane/selection.py", " and edge.capacities[batch.rival[k]]", "", "order"),
    ("viviane/selection.py", "batch.rival[k]) < length", "batch.rival[k]) < located", "order"),
    ("viviane/selection.py", "< batch.winning[k]", "<= batch.winning[k]", "order"),
    ("viviane/selection.py", "ticket & ((_ONE << bits) - _ONE)", "uint64(0)", "order"),
    ("viviane/selection.py", "(poor_tickets + low_bits(bits)) >> bits",
     "max(poor_tickets >> bits, _ONE)", "order"),
    ("viviane/selection.py", "cells[batch.cell[k]] = PENDING", "cells[batch.cell[k]] = 1", "plain"),
    ("viviane/edge.py", "ends[:-1] == ends[1:]", "True", "their_law"),
    ("viviane/edge.py", "uint32(law.m), True", "uint32(law.m - 1), True", "their_law"),
    ("viviane/mutation.py", "share * fitness", "fitness", "rare"),
    ("viviane/mutation.py", "min(1.0, rules.fitness_per_person)", "1.0", "rare"),
    ("viviane/mutation.py", "record.wait = 1 + ", "record.wait = 2 + ", "plain"),
    ("viviane/simulate.py", "else lineage.fitness", "else min(lineage.fitness, 1e-9)", "fortran"),
    ("viviane/mutation.py", "= people * world", "= 2 * people * world", "fortran"),
    ("viviane/mutation.py", "lineage >= FIRST_", "lineage > FIRST_", "plain and remut"),
    ("viviane/mutation.py", "if not mutates:", "if True:", "plain_version and before"),
    ("viviane/mutation.py", "min(child.cap, child.fitness)", "child.fitness", "before"),
    ("viviane/mutation.py", "return lineage.fitness == lineage.cap", "return True", "fortran"),
    ("viviane/selection.py", "first, second = second, first", "pass", "given_capacities"),
    ("viviane/selection.py", "law.m) < capacities[batch.slot[k]]", "law.m) < 65_535",
     "given_capacities"),
    ("viviane/selection.py", "slots[k] = law.m", "slots[k] = 1", "given_capacities"),
    ("viviane/simulate.py", "land.count_reachable() if p.remutations else land.sites",
     "land.sites * 3 // 2 if p.remutations else land.sites", "irregular and remut"),
    ("viviane/hamming.py", "min(cells[line, x], cells[line, other])", "cells[line, x]",
     "irregular"),
    ("viviane/measure.py", "]) >= threshold", "]) > threshold", "fortran"),
]
# fmt: on
