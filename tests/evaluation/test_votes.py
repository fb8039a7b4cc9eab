"""Single votes. All but those of LIVE-YT-HFR are synthetic."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vqpipe
from support.videos import real_file

RNG = np.random.default_rng(0)
QUALITY = pd.Series(np.linspace(20, 80, 60), [f"v{n}" for n in range(60)], name="m")
VOTES = pd.DataFrame({f"viewer{n}": (QUALITY + RNG.normal(0, 6, 60)).round() for n in range(24)})


def long(votes):
    return votes.stack().reset_index().set_axis(["name", "subject", "score"], axis=1)


def mos(table, **options):
    return vqpipe.evaluate(QUALITY, table, mapping="linear", **options)["points"]["target"]


def rejected_by_bt500(votes):
    """The procedure, step by step."""
    p, q = (dict.fromkeys(votes, 0) for _ in range(2))
    for _, row in votes.iterrows():
        row = row.dropna()
        limit = row.std() * (2 if 2 <= stats.kurtosis(row, fisher=False) <= 4 else np.sqrt(20))
        for viewer, error in (row - row.mean()).items():
            p[viewer] += error >= limit
            q[viewer] += error <= -limit
    return [v for v in votes if (p[v] + q[v]) / votes[v].count() > 0.05 and abs(p[v] - q[v]) / (p[v] + q[v]) < 0.3]


def test_real_votes_give_pandas_means_and_scipys_intervals():
    path = real_file("ratings/subject_raw.csv")
    votes = pd.read_csv(path, index_col=0).replace(-1, np.nan)
    means = votes.mean(axis=1)
    found = vqpipe.evaluate(means, path)
    assert found["points"]["target"] == pytest.approx(list(means), abs=1e-12)
    high = stats.t.interval(0.95, votes.count(axis=1) - 1, means, votes.sem(axis=1))[1]
    assert found["points"]["margins"] == pytest.approx(list(high - means))
    assert found["votes"] == {"votes": votes.count().sum(), "viewers": 85, "rejected": None}
    assert "-1 is taken as no vote" in found["notes"][0]
    assert vqpipe.evaluate(means, path, screen=True)["votes"]["rejected"] == rejected_by_bt500(votes) != []


def test_screening_rejects_the_erratic_viewer_and_keeps_the_harsh_one():
    votes = VOTES.assign(viewer24=QUALITY + 16 * (-1) ** np.arange(60), viewer25=QUALITY - 16)
    for table in (votes, long(votes)):
        found = vqpipe.evaluate(QUALITY, table, screen=True)
        rejected = found["votes"]["rejected"]
        assert rejected == rejected_by_bt500(votes) == ["viewer24"]
        assert found["points"]["target"] == pytest.approx(list(votes.drop(columns=rejected).mean(axis=1)))
    unanimous = pd.DataFrame({f"viewer{n}": QUALITY / 7 for n in range(9)})
    assert vqpipe.evaluate(QUALITY, unanimous, screen=True)["votes"]["rejected"] == []


def test_minus_one_is_a_vote_on_a_comparison_scale_or_on_request():
    for scale in (VOTES % 7 - 3, VOTES % 3 - 1):
        assert mos(scale) == pytest.approx(list(scale.mean(axis=1)))
    gaps = VOTES.mask(VOTES % 5 == 0)
    assert mos(gaps.fillna(-1), no_vote="none") == pytest.approx(list(gaps.fillna(-1).mean(axis=1)))
    assert mos(gaps.fillna(999), no_vote=999) == mos(gaps.fillna(-99)) == pytest.approx(list(gaps.mean(axis=1)))


def test_viewers_that_are_not_numbered_are_named_with_votes():
    table = VOTES.iloc[:, :3].set_axis(["Ann", "Bo", "Cy"], axis=1)
    expected = pytest.approx(list(table.mean(axis=1)))
    assert mos(table, votes="*") == expected
    assert mos(table.assign(qp=30), votes="ann:cy") == expected
    assert mos(table.assign(qp=30), votes=["Ann", "Bo", "Cy"]) == expected


def test_one_table_can_hold_the_votes_and_the_metrics():
    rows = long(VOTES).assign(m=lambda t: QUALITY[t.name].values, seconds=lambda t: t.index % 7)
    for table in (rows, VOTES.assign(m=QUALITY)):
        assert vqpipe.evaluate(table)["points"] == vqpipe.evaluate(QUALITY, VOTES)["points"]


def test_a_viewers_repeats_count_as_one_vote():
    once, twice = (vqpipe.evaluate(QUALITY, pd.concat([long(VOTES)] * times)) for times in (1, 2))
    assert twice["points"] == once["points"]
    assert "several votes by one viewer" in twice["warnings"][0]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (VOTES.mask(VOTES % 5 == 0, 999), {}, "--no-vote 999"),
        (VOTES.iloc[:, :5].set_axis(["c1", "c2", "c3", "c4", "c5"], axis=1), {}, "no MOS.*--votes"),
        (long(VOTES).rename(columns={"subject": "codec"}), {}, "several rows that disagree.*--on"),
        (long(VOTES).drop(columns="subject"), {"screen": True}, "whose votes"),
        (QUALITY.rename("mos"), {"screen": True}, "needs single votes"),
        (VOTES * np.nan, {"votes": "viewer0:viewer9"}, "no votes"),
    ],
)
def test_votes_that_are_unclear_are_not_guessed_at(table, options, message):
    with pytest.raises(vqpipe.VqpipeError, match=message):
        mos(table, **options)
