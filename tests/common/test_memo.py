import gc
import weakref

from heterocyst.common.memo import cached_by_identity


def test_only_the_same_object_with_equal_keywords_gets_a_remembered_result():
    @cached_by_identity
    def scaled(values, *, factor):
        return [value * factor for value in values]

    values = [1, 2]
    assert scaled(values, factor=2) is scaled(values, factor=2)
    assert scaled([1, 2], factor=2) is not scaled(values, factor=2)
    assert scaled(values, factor=3) == [3, 6]
    # Python gives the id of a freed list to the next one.
    assert [scaled([number], factor=1) for number in range(100)] == [[number] for number in range(100)]


def test_old_arguments_are_let_go():
    size, first = cached_by_identity(len), {1}
    size(first)
    reference = weakref.ref(first)
    del first
    for number in range(100):
        size({number})
    gc.collect()
    assert reference() is None
