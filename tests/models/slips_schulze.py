"""The slips that `make wrong-kernels` plants in the Schulze kernels."""

# A file in langcomp/models, the right text, the wrong text, and the tests that must notice.
# fmt: off
SLIPS = [
    ("schulze/rules.py", "    if shape.shift_first:", "    if False:", "plain_c and shift_first"),
    ("schulze/rules.py", "(1 - x) * (1 - x) if", "(1 - x * x) if", "plain_c"),
    ("schulze/rules.py", "held[1] | held[0] & holds", "held[1] | holds", "version and agree"),
    ("schulze/rules.py", "~at.own_teacher", "True", "version and loners"),
    ("schulze/rules.py", "draws.third[turn]", "draws.odd[turn]", "equally_often"),
    ("schulze/rules.py", "total.runner_up", "total.runner_up // uint64(4)", "version"),
    ("schulze/draws.py", "position += changes", "position += changes * uint64(9)",
     "version and few"),
    ("schulze/draws.py", "|= mask_at_most", "|= uint64(0) & mask_at_most", "version and few"),
    ("schulze/draws.py", "trial.mean_gap < math.inf", "trial.mean_gap < 0", "too_small"),
    ("schulze/lattice.py", "4 * person + degree - 1]", "4 * person]", "equally_often"),
    ("schulze/rules.py", "world.founders[person] = speaker.founder", "pass", "version"),
    ("schulze/draws.py", "count * uint64(world.some_have_three)", "uint64(0)", "random_byte"),
    ("schulze/draws.py", "packed[below(rest, values.choices)]", "packed[fields]", "independently"),
    ("schulze/counting.py", "word_at(census, total.leader)", "total.leader", "adds_up"),
    ("schulze/listening.py", "(word, word, word, word)",
     "(word, word, word, world.words[start + turn])", "version and without"),
    ("schulze/visits.py", "        while in_doubt:", "        while in_doubt & _ONE:", "in_bulk"),
    ("schulze/rules.py", "uint64(speakers[word])", "uint64(speakers[0])", "version and tabled"),
    ("schulze/visits.py", "turn * most + side", "turn * most", "table_of_odds"),
    ("schulze/kernel.py", "iteration * self._tasks + len(self._patches)",
     "(iteration + 1) * self._tasks", "plain_copy"),
    # Rows of any length, for graphs and for random order:
    ("schulze/rules.py", "held[3] | held[2] & holds", "held[3] | held[1] & holds",
     "irregular and four"),
    ("schulze/rules.py", "end = link + at.draws.degree[at.turn]",
     "end = link + min(uint64(4), uint64(at.draws.degree[at.turn]))", "irregular and agree"),
    ("schulze/rules.py", "draws.lenders[place, turn]", "draws.lenders[0, turn]", "anew"),
    ("schulze/rules.py", "uint64(draws.degree[turn]))", "uint64(1))", "anew"),
    ("schulze/rules.py", "is_alone = shape.shift_to_anyone and", "is_alone = False and",
     "irregular and anyone"),
    ("schulze/rows.py", "teacher == person", "teacher != teacher", "irregular and families"),
    ("schulze/rows.py", "= start + draws.listed[turn]", "= start + turn", "irregular and active"),
    ("schulze/rows.py", "uint32(len(world.words))", "uint32(min(BLOCK, len(world.words)))",
     "irregular and blocks"),
    ("schulze/draws.py", " and not shape.random_order", "", "irregular and random and active"),
    ("schulze/graph.py", "    hears.eliminate_zeros()", "", "same_neighbours"),
    # Fronts that hear a neighbour too early:
    ("schulze/visits.py", "stop = min(size, uint64(world.front_ends[front]) - start)",
     "stop = size", "version and fronts"),
    ("schulze/network.py", "min(level + 1, ", "min(max(level, 3), ", "fronts"),
    ("schulze/network.py", "own_tickets + own_tickets - founders_links", "own_tickets", "degrees"),
]
# fmt: on
