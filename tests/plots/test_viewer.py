"""The environments' render modes."""

import re

import gymnasium as gym
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg

from mprh_env import PortfolioGenerator
from mprh_env.plots.viewer import Viewer
from tests.plots.helpers import AWKWARD_NAMES, example

quiet = pytest.mark.filterwarnings("error")


def make(mode, instances=None):
    return gym.make(
        "DRCMPSP-UD-v0", instances=instances or example(), distribution="DET", render_mode=mode
    )


def pictures(env, **options):
    env.reset(seed=0, options=options)
    shown, terminated = [env.render()], False
    while not terminated:
        terminated = env.step(1)[2]
        shown.append(env.render())
    return shown


@quiet
def test_frames_have_one_even_size_and_change():
    env = make("rgb_array")
    frames = pictures(env)
    env.reset(options={"instance": PortfolioGenerator(projects=20, activities=30).instance(0)})
    frames.append(env.render())
    assert {(frame.shape, frame.dtype.name) for frame in frames} == {((640, 960, 3), "uint8")}
    assert len({frame.tobytes() for frame in frames}) == len(frames) == 5


def test_a_frame_keeps_nothing_of_earlier_ones():
    env = make("rgb_array")
    pictures(env, durations=[40, 2, 1, 1, 3])
    last = pictures(env)[-1]
    fresh = Viewer("rgb_array", 4).render(env.unwrapped.schedule(), 7.0, [])
    assert np.array_equal(last, fresh)


@pytest.mark.parametrize("mode", ["rgb_array", "ansi"])
def test_pictures_do_not_depend_on_hidden_durations(mode):
    short = pictures(make(mode), durations=[4, 2, 1, 1, 3])
    long = pictures(make(mode), durations=[400, 2, 1, 1, 300])
    # The conflicts at 0, 2 and 3 all come before A1 ends.
    assert all(np.array_equal(a, b) for a, b in zip(short[:3], long[:3], strict=True))
    assert not np.array_equal(short[-1], long[-1])


def test_text_marks_deadlines_if_there_are_any():
    _, _, first, second, _, key = pictures(make("ansi", example(deadlines=[3, np.nan])))[
        -1
    ].splitlines()
    assert re.fullmatch(r"A +\d+\|\d+ +1.0 late", first)
    assert ("|" in second, second.endswith("no deadline"), key.endswith("| deadline")) == (
        False,
        True,
        True,
    )


def test_text_tells_the_state():
    _, second, _, last = pictures(make("ansi"))
    heading, _, first_project, second_project, crew, _ = second.splitlines()
    assert heading == "portfolio: time 2.0, 1 of 5 activities done"
    assert re.fullmatch(r"A +2+~+\| +1 waiting", first_project)
    assert second_project.endswith("2 waiting")
    assert crew == "Crew 3 of 5 in use"
    assert "total tardiness cost 8.0" in last


@quiet
def test_awkward_names_stay_text():
    instance = example(project_names=AWKWARD_NAMES[2::2], resource_names=AWKWARD_NAMES[:1])
    lines = pictures(make("ansi", instance))[-1].splitlines()
    assert all(line.isprintable() and len(line) <= 90 for line in lines)
    assert pictures(make("rgb_array", instance))[-1].shape == (640, 960, 3)


@quiet
def test_human_prints_text_where_no_window_can_open(capsys):
    before, env = pyplot.get_fignums(), make("human")
    env.reset(seed=0)
    assert "0 of 5 activities done" in capsys.readouterr().out
    assert env.render() is None
    assert pyplot.get_fignums() == before
    env.close()


def test_human_shows_frames_in_a_window_until_it_is_closed(monkeypatch):
    pauses = []
    pyplot.switch_backend("agg")
    monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "pretend")
    monkeypatch.setattr(FigureCanvasAgg, "start_event_loop", lambda _, wait: pauses.append(wait))
    monkeypatch.setattr("matplotlib.figure.Figure.show", lambda _: None)
    env = make("human")
    env.reset(seed=0)
    window = pyplot.gcf()
    assert np.array_equal(window.axes[0].images[0].get_array(), pictures(make("rgb_array"))[0])
    pyplot.close(window)
    env.step(0)
    env.close()
    assert pauses == [0.25]


def test_record_video(tmp_path):
    imageio = pytest.importorskip("imageio_ffmpeg")
    env = gym.wrappers.RecordVideo(make("rgb_array"), str(tmp_path / "videos"))
    count = len(pictures(env))
    env.close()
    (video,) = (tmp_path / "videos").glob("*.mp4")
    assert imageio.count_frames_and_secs(str(video))[0] == count
