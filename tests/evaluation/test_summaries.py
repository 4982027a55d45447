"""The summaries are put together from tables of estimates, where the type checker cannot follow."""

from typing import get_type_hints

import pytest

from duecare.envs.settings import SimSettings
from duecare.evaluation import summaries
from duecare.evaluation.campaign import run_campaign
from duecare.evaluation.comparison import compare
from duecare.evaluation.episodes import run_episodes, summarise
from duecare.evaluation.settings import EvaluationSettings
from duecare.models.baselines import Idm


def assert_has_the_keys_of(declared, summary):
    assert declared.__required_keys__ <= set(summary) <= set(get_type_hints(declared))


@pytest.fixture(scope="module")
def result():
    return run_episodes("exit", Idm(), SimSettings(), range(2), 50)


def test_an_evaluation_has_the_keys_that_its_type_declares(result):
    summary = summarise(result)
    assert_has_the_keys_of(summaries.EvaluationSummary, summary)
    assert_has_the_keys_of(summaries.EvaluationIntervals, summary["intervals"])
    assert_has_the_keys_of(summaries.PairedDifference, compare({"a": result, "b": result})["differences"]["b"])


def test_a_campaign_has_the_keys_that_its_type_declares():
    summary = run_campaign(["exit"], SimSettings(), EvaluationSettings(episodes=1))
    assert_has_the_keys_of(summaries.CampaignSummary, summary)
    assert_has_the_keys_of(summaries.CampaignScenario, summary["scenarios"]["exit"])
