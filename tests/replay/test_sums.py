"""A log's sums are the same however it is cut into parts, and wherever those run."""

import pickle
import random
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest

from doublewide.replay._comparing.scenarios import Kind, Scenario
from doublewide.replay._comparing.sums import exact_sums
from doublewide.replay._comparing.tally import Tally
from doublewide.replay._reading.logs import read_frame
from doublewide.replay._running.job import Job
from doublewide.replay._running.what_if import WhatIf
from tests.replay.logs import SHOP, shop_rows


@pytest.mark.parametrize("terms", [0, 1, 2, 255, 256, 1000])
@pytest.mark.parametrize("exponents", [(0, 1), (-30, 30), (-1074, 200)])
def test_sums_are_those_of_fractions(terms, exponents):
    draw = np.random.default_rng(terms)
    values = np.ldexp(draw.uniform(-1, 1, (3, terms)), draw.integers(*exponents, (3, terms)))
    values[0] = abs(values[0])
    assert exact_sums(values).tolist() == [sum(map(Fraction, row)) for row in values.tolist()]


def test_no_digit_depends_on_the_cuts_the_order_or_the_threads():
    draw = random.Random(0)
    rows = [row | {"ad_factor": draw.uniform(0.01, 0.1)} for row in shop_rows(120)]
    table = read_frame(pa.Table.from_pylist(rows), {}).table
    job = Job([Scenario("Baseline", Kind.BASELINE, SHOP)])
    job = pickle.loads(pickle.dumps(WhatIf([], [400_000], [1, 2]).plan(job, table, 1)))

    def results(tally):
        tables = tally.comparisons, tally.advertisers, tally.squares
        return tally.totals(), [table(job.scenarios).to_pylist() for table in tables]

    whole = results(job.run(table, 1).tally)
    for parts in (2, 17):
        owner = np.array([int(row["auction_id"]) % parts for row in rows])
        tallies = [job.run(table.filter(owner == part), 3).tally for part in range(parts + 1)]
        draw.shuffle(tallies)
        assert results(sum(pickle.loads(pickle.dumps(tallies)), Tally())) == whole
