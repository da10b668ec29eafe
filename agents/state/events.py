"""What vehicles report: the events of requests, and the roads that they drive."""

from enum import IntEnum

import numpy as np

from specs.request import Reason


class EventKind(IntEnum):
    QUOTED = 0  # `value` is the request's direct seconds
    ASSIGNED = 1  # `value` is the vehicle, here and in the next two
    PICKED_UP = 2
    COMPLETED = 3
    REJECTED = 4  # `value` is an index into REASONS


REASONS = tuple(Reason)
EVENT = np.dtype([("time", "<i8"), ("kind", "<i4"), ("request", "<i4"), ("value", "<i8")])
MOVE = np.dtype([("depart", "<i8"), ("vehicle", "<i4"), ("road", "<i4")])
