import numpy as np
import pandas as pd
import polars as pl
import pytest

import omsdp
from omsdp import LinearProblem

PRICES = np.array([[100, 50], [110, 40], [99, 60]], dtype=float)
RETURNS = np.array([[0.1, -0.2], [-0.1, 0.5]])
DAYS = pd.DatetimeIndex(["2023-12-29", "2024-01-02", "2024-02-01"], name="Date")
FRAME = pd.DataFrame(PRICES, DAYS, ["AAA", "LOW"])


def read(tmp_path, dates, /, order=(2, 0, 1), prices=PRICES, **keys):
    rows = [f'"{dates[row]}",{prices[row][0]},{prices[row][1]}' for row in order]
    (path := tmp_path / "p.csv").write_text("\n".join(["Date,AAA,LOW", *rows]))
    return LinearProblem(prices={"file": path, **keys}, sense="maximize")


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%m/%d/%y",
        "%d-%b-%y",
        "%b %d, %Y",
        "%Y-%m",
        "%b %Y",
        "%A, %d %B %Y",
        "%Y-%m-%d 00:00:00-05:00",
        "%Y-%m-%dT16:00:00Z",
        "%m/%d/%Y 4:00 PM",
        "%m/%Y",
    ],
)
def test_rows_are_put_in_order_of_date(tmp_path, spelling):
    dates = DAYS.strftime(spelling)
    problem = read(tmp_path, dates)
    assert problem.outcomes == pytest.approx(RETURNS)
    assert problem.outcome_names == tuple(dates[1:])


@pytest.mark.parametrize(
    "dates",
    [
        ["2023Q4", "Q1 2024", "2024-Q2"],
        ["2024-01-02 11:30 AM", "2024-01-02 12:30 PM", "2024-01-02 1:00 PM"],
        ["2024-01-02 10:00+02:00", "2024-01-02 09:00+00:00", "2024-01-02 05:00-05:30"],
        ["01.02.2024", "02.02.2024", "01.03.2024"],
    ],
)
def test_quarters_times_zones_and_dots(tmp_path, dates):
    assert read(tmp_path, dates).outcomes == pytest.approx(RETURNS)


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (["01/01/2024", "01/02/2024", "02/01/2024"], "row 3.*in doubt.*`dates: dmy`"),
        (["23/12/29", "24/01/02", "24/02/01"], "in doubt.*ymd"),
        (["2024-01-02", "2024-01-03", "2024/1/2"], "row 4.*also in row 2"),
        (["2024-01-02", "2024-02-30", "2024-03-01"], "row 3.*not a date"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "row 4.*not a date"),
    ],
)
def test_bad_dates_are_refused_with_their_row(tmp_path, dates, words):
    with pytest.raises(omsdp.InputError, match=words):
        read(tmp_path, dates, order=(0, 1, 2))


def test_the_key_dates_settles_a_doubt(tmp_path):
    dates = ["01/01/2024", "01/02/2024", "02/01/2024"]
    assert read(tmp_path, dates, dates="mdy").outcomes == pytest.approx(RETURNS)
    assert read(tmp_path, dates, dates="dmy").outcomes[0] == pytest.approx([-0.01, 0.2])


def test_a_price_of_zero_is_refused_with_its_place(tmp_path):
    with pytest.raises(omsdp.InputError, match=r"row 2, column 'LOW'.*above 0"):
        read(tmp_path, DAYS.strftime("%F"), prices=[[1, 2], [1, 2], [1, 0]])


def test_rows_without_dates_stand_as_they_are(tmp_path):
    problem = read(tmp_path, ["first", "second", "third"], order=(0, 1, 2))
    assert problem.outcomes == pytest.approx(RETURNS)
    assert "no dates" in problem.notes[0]


@pytest.mark.parametrize("form", ["frame", "csv", "xlsx"])
@pytest.mark.parametrize("by_ticker", [False, True])
@pytest.mark.parametrize("field", ["Adj Close", "Close"])
def test_a_download_gives_its_best_close(tmp_path, form, by_ticker, field):
    fields = {"Close": FRAME + 1, "Low": FRAME - 1, "Volume": 0 * FRAME} | {field: FRAME}
    download = pd.concat(fields, axis=1, names=["Price", "Ticker"])
    download = download.swaplevel(axis=1).sort_index(axis=1) if by_ticker else download
    path = tmp_path / f"download.{form}"
    if form != "frame":
        (download.to_csv if form == "csv" else download.to_excel)(path)
    problem = LinearProblem(prices=download if form == "frame" else path)
    assert (problem.names, problem.outcomes) == (["AAA", "LOW"], pytest.approx(RETURNS))
    assert f"under {field}" in problem.notes[0]


def test_frames_and_arrays():
    polars = pl.DataFrame({"day": list(DAYS.date), "AAA": PRICES[:, 0], "LOW": PRICES[:, 1]})
    for prices in (FRAME[::-1], FRAME.tz_localize("Asia/Tokyo"), polars.reverse(), PRICES):
        assert LinearProblem(prices=prices).outcomes == pytest.approx(RETURNS)
    offsets = pd.Series([2.0, 1.0], DAYS[:0:-1])
    assert LinearProblem(prices=FRAME[::-1], offsets=offsets).offsets.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "'outcomes' is missing"),
        ({"prices": PRICES, "outcomes": RETURNS}, "only one"),
        ({"prices": PRICES[:1]}, "two rows"),
    ],
)
def test_prices_stand_in_place_of_outcomes(keys, words):
    with pytest.raises(omsdp.InputError, match=words):
        LinearProblem(**keys)
