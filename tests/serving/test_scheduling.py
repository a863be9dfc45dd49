import asyncio
import threading

import hypothesis
from hypothesis import strategies as st

from hucrf.serving.scheduling import PIECE_CHARACTERS, PIECE_QUERIES, Scheduler, pieces


@hypothesis.given(st.lists(st.integers(0, 2 * PIECE_CHARACTERS) | st.integers(0, 9), max_size=60))
def test_pieces_are_small_and_keep_the_order(lengths):
    texts = ["a" * length for length in lengths]
    found = list(pieces(texts))
    assert [text for piece in found for text in piece] == texts
    for piece in found:
        assert 1 <= len(piece) <= PIECE_QUERIES
        assert len(piece) == 1 or sum(map(len, piece)) <= PIECE_CHARACTERS


def test_single_queries_wait_for_one_piece_at_most_however_many_batches_run():
    done = []

    def work(texts):
        done.append(texts[0])
        return texts

    async def main():
        scheduler = Scheduler()
        batches = asyncio.gather(*(scheduler.many(work, ["batch"] * 200) for _ in range(10)))
        while not batches.done():
            await asyncio.sleep(0)
            await scheduler.one(work, "single")
        return await batches

    assert asyncio.run(main()) == [["batch"] * 200] * 10
    assert "batch batch" not in " ".join(done)


def test_a_long_query_leaves_the_loop_free():
    released = threading.Event()

    def slow(texts):
        assert released.wait(60)
        return texts

    async def main():
        scheduler = Scheduler()
        long = asyncio.create_task(scheduler.one(slow, "a" * 1000))
        await asyncio.sleep(0)
        assert await scheduler.one(list, "short") == "short"
        assert not long.done()
        released.set()
        return await long

    assert asyncio.run(main()) == "a" * 1000
