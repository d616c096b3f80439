"""What earlier releases add, column by column."""

import numpy as np

from audit.risk.earlier import Earlier, Reconstruction, reconstructed_over, same_case_pools
from tests.audit.risk.designs import entries

FOURS, FIVES = np.arange(20).reshape(-1, 4), np.arange(20).reshape(-1, 5)


def release(name, members, columns=("age",), cases=()):
    members = np.array(members)
    return Earlier(name, members.shape[1] == 1, *entries(members), np.array(cases, int), tuple(columns))


def judge(members, *earlier, columns=("age",)):
    now = release("", members)
    return reconstructed_over(now.row, now.person, now.row_level, columns, earlier)


def test_a_first_release_and_its_repeat_solve_nobody():
    assert judge(FOURS) == Reconstruction(0, 0, ())
    assert judge(FOURS, release("a", FOURS)) == Reconstruction(0, 0, ("a",))


def test_an_extract_can_solve_people_by_itself():
    triangle = [[0, 1], [1, 2], [0, 2]]
    assert judge(triangle) == Reconstruction(3, 3, ())
    assert judge(triangle, release("a", [[0, 9]])) == Reconstruction(4, 3, ("a",))


def test_two_pool_sizes_solve_people_only_in_a_shared_column():
    assert judge(FIVES, release("a", FOURS, ["age", "sex"])) == Reconstruction(2, 0, ("a",))
    assert judge(FIVES, release("a", FOURS, ["sex"])) == Reconstruction(0, 0, ())


def test_someone_solved_in_two_columns_counts_once():
    earlier = release("a", FOURS, ["age"]), release("b", FOURS, ["sex"])
    assert judge(FIVES, *earlier, columns=["age", "sex"]) == Reconstruction(2, 0, ("a", "b"))


def test_what_earlier_releases_solve_between_them_still_counts():
    earlier = release("a", FOURS, ["sex"]), release("b", FIVES, ["sex"])
    assert judge(FOURS, *earlier) == Reconstruction(2, 0, ("a", "b"))


def test_rows_of_individuals_give_away_the_rest_of_a_pool_whichever_came_first():
    individuals = [[0], [1], [2], [99]]
    assert judge(FOURS, release("a", individuals)) == Reconstruction(4, 0, ("a",), listed=3)
    assert judge(individuals, release("a", FOURS)) == Reconstruction(4, 0, ("a",), listed=3)


def test_rows_of_individuals_who_are_in_no_sum_do_not_count():
    assert judge([[0], [1]]).count == 0
    assert judge([[0], [1]], release("a", [[1], [2]])).count == 0
    assert judge(FOURS, release("a", [[98], [99]])).count == 0


def test_a_pool_of_one_is_solved():
    assert reconstructed_over(np.array([0]), np.array([5]), False, ["age"], []) == Reconstruction(1, 1, ())


def test_case_pools_are_the_same_in_any_order_but_not_in_part():
    earlier = release("a", [[3, 2, 1, 0], [4, 5, 6, 99], [8, 9, 10, 11], [15, 13, 14, 12]], cases=[0, 1, 3])
    assert same_case_pools(FOURS, earlier).tolist() == [True, False, False, True, False]
    assert not same_case_pools(FIVES, earlier).any()
