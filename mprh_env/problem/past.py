"""What has happened by an instance's `now`."""

import weakref
from typing import NamedTuple

import numpy as np

from mprh_env.arrays import Bools, Floats
from mprh_env.problem.instance import Instance
from mprh_env.problem.validation import InstanceError
from mprh_env.problem.wording import Wording


class Past(NamedTuple):
    now: float
    start: Floats  # (activities,) NaN unless it has begun
    finish: Floats  # (activities,) NaN unless it has ended

    @property
    def started(self) -> Bools:
        return ~np.isnan(self.start)

    @property
    def running(self) -> Bools:
        return self.started & np.isnan(self.finish)


_KNOWN: "weakref.WeakKeyDictionary[Instance, Past]" = weakref.WeakKeyDictionary()


def past_of(instance: Instance) -> Past | None:
    """The instance's progress, lags and milestones included, up to its `now`; None without one."""
    if (now := instance.now) is None:
        return None
    if (past := _KNOWN.get(instance)) is None:
        _refuse_future(instance, now)
        times = np.array(instance.progress())
        times[times > now] = np.nan
        times.flags.writeable = False
        past = _KNOWN[instance] = Past(now, *times)
    return past


def _refuse_future(instance: Instance, now: float) -> None:
    moment = Wording(instance.calendar).moment
    for event, times in (("start", instance.actual_starts), ("finish", instance.actual_finishes)):
        for activity in np.flatnonzero(times > now).tolist():
            raise InstanceError(
                f"{instance.where(activity)}: The actual {event} of "
                f"{instance.describe_activity(activity)}, "
                f"{moment(times[activity], finish=event == 'finish')}, is after now, "
                f"{moment(now)}. Give a later time, or correct the progress.",
                activity=activity,
            )
