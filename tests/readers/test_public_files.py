"""The public files give the figures in their manifest."""

import json
from datetime import datetime

import numpy as np
import pytest

from peakshare.app.readers import ImportOptions, QuestionError, read_data
from support import DATA, needs_data

pytestmark = needs_data

MANIFEST = json.loads((DATA / "manifest.json").read_bytes()) if DATA.is_dir() else []


@pytest.mark.parametrize("item", MANIFEST, ids=lambda item: item["file"])
def test_figures_match_the_manifest(item):
    flags = item["options"]
    options = {k[2:].replace("-", "_"): v for k, v in zip(flags[::2], flags[1::2], strict=True)}
    data = read_data(DATA / item["file"], ImportOptions(**options))
    for key, expected in item["expect"].items():
        if key == "first_start":
            assert datetime.fromisoformat(data.first_start) == datetime.fromisoformat(expected)
        else:
            assert getattr(data, key) == pytest.approx(expected, abs=6e-4), key
    assert data.is_pv == ("/pv_" in item["file"])
    assert (np.diff(data.records.start_s) >= 0).all()
    if data.kind == "series":
        assert (np.diff(data.records.start_s) >= data.records.duration_s[:-1]).all()
    else:
        assert len(data.records) + sum(it.count for it in data.left_out) == data.rows


def test_boulder_is_quiet_at_night_on_its_own_clock():
    records = read_data(DATA / "charging/boulder_2021.csv").records
    assert np.bincount(records.local_s // 3600 % 24).argmin() in (1, 2, 3, 4)


def test_swapped_dates_in_perth_are_a_question():
    with pytest.raises(QuestionError, match=r"--date-order.*repair"):
        read_data(DATA / "charging/perth_kinross_2016-17.csv")


def test_green_button_follows_its_daylight_saving_rule():
    path = DATA / "meters/greenbutton_espi_hourly.xml"
    by_name = read_data(path, ImportOptions(time_zone="America/Los_Angeles"))
    assert read_data(path).records == by_name.records
