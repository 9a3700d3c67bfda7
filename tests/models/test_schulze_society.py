import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from langcomp.models.schulze import lattice, network
from langcomp.templates.plain import schulze as plain
from sampling import differences, finished, tally


def superiors_of(N, seed, by_joining):
    society = finished(network.build_network(N, by_joining, np.random.default_rng(seed)))
    return society.neighbours[: 3 * N].reshape(N, 3), society


def times_chosen(N, seed):
    superiors = superiors_of(N, seed, by_joining=True)[0][3:]
    assert (superiors < np.arange(3, N)[:, None]).all()
    return np.bincount(superiors.ravel(), minlength=N)


def surely_before(society, one, other):
    """Whether one person's visit ends before the other's begins, whatever the threads do."""
    patches, ends = society.patches, society.wavefront_ends
    own, others = (np.searchsorted(patches["stop"], people, "right") for people in (one, other))
    wavefronts = [
        np.searchsorted(ends, people, "right") if len(ends) else people for people in (one, other)
    ]
    return np.where(own == others, wavefronts[0] < wavefronts[1], own < patches["after"][others])


def test_in_degrees_follow_the_attachment_rule():
    k = np.arange(30)
    expected = 24 / ((k + 3) * (k + 4) * (k + 5))  # the limit for weight 3 + k and three links each
    counts = np.bincount(np.minimum(times_chosen(3_000_000, seed=1), 30))
    assert stats.chisquare(counts, 3e6 * np.append(expected, 1 - expected.sum())).pvalue > 1e-3


def test_small_networks_match_the_plain_version():
    def summary(chosen):
        return {"founders": sum(chosen[:3]), "fourth": chosen[3], "degrees": tally(chosen)}

    networks = [plain.network(80, np.random.default_rng([2, seed]))[1][6:] for seed in range(800)]
    theirs = [summary(np.bincount(np.ravel(links), minlength=80)) for links in networks]
    assert not differences([summary(times_chosen(80, seed)) for seed in range(800)], theirs)


@given(N=st.integers(3, 3000), size=st.integers(1, 50), seed=st.integers(0, 99))
def test_wavefronts_keep_the_network_and_its_order(monkeypatch, N, size, seed):
    monkeypatch.setattr(network, "PATCH_SIZE", size)
    superiors, society = superiors_of(N, seed, by_joining=False)
    later, earlier = np.repeat(np.arange(3, N), 3), superiors[3:].ravel()
    assert surely_before(society, np.append(earlier, [0, 1]), np.append(later, [1, 2])).all()

    def ancestries(rows):
        names = [0, 1, 2]
        for row in rows[3:].tolist():
            names.append(hash(tuple(names[person] for person in row)))
        return sorted(names)

    assert ancestries(superiors) == ancestries(superiors_of(N, seed, by_joining=True)[0])


@given(
    L=st.integers(1, 30),
    rho=st.sampled_from([0.3, 0.7, 1]),
    side=st.integers(1, 12),
    row_by_row=st.booleans(),
)
def test_wavefronts_keep_the_lattice_and_its_order(monkeypatch, L, rho, side, row_by_row):
    monkeypatch.setattr(lattice, "_SIDE", side)
    rng = np.random.default_rng(L)
    society = finished(lattice.build_lattice(L, rho, row_by_row, rng))
    grid = society.grid
    in_reading_order = grid[grid >= 0]
    assert (in_reading_order if row_by_row else np.sort(in_reading_order)).tolist() == [
        *range(len(society.degrees))
    ]
    rank = np.argsort(in_reading_order)
    around = np.stack([np.roll(grid, step, axis) for axis in (1, 0) for step in (-1, 1)], axis=-1)
    for person, others in zip(in_reading_order, around[grid >= 0], strict=True):
        others = others[others >= 0]
        assert society.neighbours[4 * person :][: society.degrees[person]].tolist() == [*others]
        assert surely_before(society, others[rank[others] < rank[person]], person).all()


def test_threads_and_slices_build_the_same_network(monkeypatch):
    def built(threads):
        return finished(network.build_network(20_000, False, np.random.default_rng(1), threads))

    whole = built(1)
    monkeypatch.setattr(network, "_PEOPLE_PER_SLICE", 1024)
    for threads in (1, 2, 7):
        assert all(map(np.array_equal, built(threads), whole))
