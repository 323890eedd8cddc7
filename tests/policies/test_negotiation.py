import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mprh_env
from mprh_env import InputError, load_policy
from mprh_env.policies.negotiation import negotiate
from tests.support.episodes import final_cost, make, play
from tests.support.portfolios import PAIRS, SMALL, example


def test_figure_2_moves_from_sd_to_lft_star_for_a_payment_of_2():
    assert negotiate([15, 19, 13], [21, 25, 27]) == (0, 2)


def test_the_first_project_keeps_its_favourite_unless_the_second_gains_as_much():
    assert negotiate([15, 13], [26, 27]) == (1, 0)
    assert negotiate([15, 13], [25, 27]) == (0, 2)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=5))
def test_the_deal_is_cheapest_in_total_and_leaves_the_first_as_well_off_as_its_favourite(plans):
    first, second = np.array(plans).T
    plan, payment = negotiate(first, second)
    assert first[plan] + second[plan] == (first + second).min()
    assert first[plan] - payment == first.min()


def test_the_ledger_lists_the_examples_payment():
    policy = load_policy("negotiation")
    env = make(example().replace(costs=[1, 2]), distribution="DET")
    policy.start_episode(env, 0)
    play(env, policy)
    # A would lose 4 by going from LST* to SD, and B gains 6.
    assert policy.ledger[0] == (0, "sd", 4)


def test_the_ledger_adds_up_to_what_the_engine_pays():
    policy, listed, paid = load_policy("negotiation", lie=(0.5, 0)), [], []
    for instance in PAIRS.instances(6):
        env = make(instance, distribution="DET")
        policy.start_episode(env, 9)
        play(env, policy)
        listed.append(sum(payment.amount for payment in policy.ledger))
        paid += policy.play(instance, mprh_env.Distribution("DET"), False, [0], [9]).paid.tolist()
    assert listed == paid
    assert max(paid) > 0


def test_a_liar_reports_zero_slack_as_often_as_stated_and_the_other_tells_the_truth():
    policy, reported = load_policy("negotiation", lie=(0.3, 0)), {0: [], 1: []}
    env = make(PAIRS)

    def watch(obs, info):
        candidates, coordinator = (
            env.unwrapped.candidates(),
            env.unwrapped.simulation.episode.coordinator,
        )
        true_slack = coordinator.conflict.horizon[candidates.project] - candidates.tail
        for project, slack in zip(
            candidates.project[true_slack > 0], candidates.slack[true_slack > 0], strict=True
        ):
            reported[project].append(slack == 0)
        return policy(obs, info)

    for seed in range(40):
        policy.start_episode(env, seed)
        play(env, watch, seed)
    assert np.mean(reported[0]) == pytest.approx(0.3, abs=0.04)
    assert np.mean(reported[1]) == 0


def test_more_than_two_projects_are_refused():
    three = next(each for each in SMALL.instances(20) if each.n_projects == 3)
    with pytest.raises(InputError, match="between two projects"):
        mprh_env.evaluate("negotiation", three)


def test_lies_last_one_episode_whatever_its_size():
    liar, mprh = load_policy("negotiation", lie=(1, 0)), load_policy("mprh")
    pinned = mprh_env.PortfolioGenerator(projects=2, activities=60, utilization=3).instance(0)
    small, large = make(example()), make(pinned)
    honest = final_cost(play(large, mprh))
    lying = []
    for env in (small, large):
        liar.start_episode(env, 0)
        lying.append(final_cost(play(env, liar, instance=pinned)))
    assert lying[0] == lying[1] != honest == final_cost(play(large, mprh))
    with pytest.raises(InputError, match="before each reset"):
        play(large, liar)
