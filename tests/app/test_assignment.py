from hypothesis import given
from hypothesis import strategies as st

from raid_stream.app.assignment import place_standbys, share


@given(st.integers(1, 24), st.lists(st.sets(st.sampled_from("abcde"), min_size=1), min_size=1))
def test_shares_are_even_complete_and_move_as_little_as_possible(count, groups):
    active, standby = {}, {}
    for group in groups:
        held = {worker: active.get(worker, []) for worker in group}
        warm = {worker: {*held[worker], *standby.get(worker, ())} for worker in group}
        active = share(range(count), held, warm)
        standby = place_standbys(active, warm, 1)
        assert sorted(one for mine in active.values() for one in mine) == list(range(count))
        assert max(map(len, active.values())) - min(map(len, active.values())) <= 1
        for worker in group:
            assert len({*held[worker]} & {*active[worker]}) == min(
                len(held[worker]), len(active[worker])
            )
            assert not {*standby[worker]} & {*active[worker]}
        copies = sorted(one for mine in standby.values() for one in mine)
        assert copies == (list(range(count)) if len(group) > 1 else [])


def test_a_lost_workers_partitions_go_to_their_standbys():
    assert share(range(4), {"a": [0], "b": [1]}, {"a": [3], "b": [2]}) == {"a": [0, 3], "b": [1, 2]}
