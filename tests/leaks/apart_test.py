#!/usr/bin/python3
"""A call path that leaks comes to be served from chunks of its own, with no option, and no other path does."""
import unittest

from watching import HERE
from preloading import build, preloaded, run


class Apart(unittest.TestCase):
    def play(self, scene: str, *flags: str, mode: str = "collect", **options: str) -> None:
        program = build(HERE / "programs" / "neighbours.c", *flags, name="neighbours" + "".join(flags))
        outcome = run([program, scene], preloaded(mode, **options))
        self.assertEqual(outcome.status, 0, outcome.describe())

    def test_every_way_to_allocate(self) -> None:
        for scene in ("calloc", "realloc", "strndup", "aligned"):
            with self.subTest(scene):
                self.play(scene)

    def test_frames_that_are_found_by_their_pointers(self) -> None:
        self.play("malloc", "-O0")

    def test_a_path_that_frees_most_and_loses_the_rest(self) -> None:
        self.play("a-few")

    def test_on_another_thread_with_the_heap_verified(self) -> None:
        self.play("thread", verify="1")

    def test_on_a_coroutine(self) -> None:
        self.play("coroutine")

    def test_where_free_is_ignored(self) -> None:
        self.play("malloc", mode="ignore-free")

    def test_a_path_that_keeps_its_blocks_is_left_alone(self) -> None:
        self.play("keeps", sample="64K")

    def test_a_path_that_stops_leaking_is_unlearnt(self) -> None:
        self.play("reforms")


if __name__ == "__main__":
    unittest.main()
