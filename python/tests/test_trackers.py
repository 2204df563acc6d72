import pickle

import numpy as np
import pytest

import dogm
from support import SPEED, approach, scan


def test_objects_are_the_same_from_mapper_map_and_pickles():
    mapper, direct, copied = approach(0), dogm.ObjectTracker(), dogm.ObjectTracker()
    for step in range(15):
        if step == 12:
            mapper.relocalize(dogm.pose(y=10))
        mapper.step(0.1 * step, dogm.pose(y=10 * (step >= 12)), scan(0, 0.1 * step))
        copied, map = pickle.loads(pickle.dumps((copied, mapper.layers())))
        assert direct.update(mapper).tobytes() == copied.update(map).tobytes()
    (found,) = direct.objects
    assert (found.id, found.is_hidden, found.is_at_rest) == (1, False, False)
    assert (found.y, found.vx, found.vy) == pytest.approx((10, SPEED, 0), abs=0.5)
    assert 0.5 < found.existence <= 1 and 0 < found.age < 1.5 and (np.linalg.eigvalsh(found.covariance) > 0).all()
    assert map.png(direct.objects) != map.png()
    direct.set_config(min_existence=1)
    direct.reset()
    assert len(direct.objects) == 0


def test_a_point_is_tracked_through_a_pickle():
    tracker = dogm.PointTracker()
    for second in range(5):
        tracker.update(second, [[3 * second, 1]])
    tracker = pickle.loads(pickle.dumps(tracker))
    (track,) = tracker.update(5, np.array([[15, -40], [1, 70]]).T, covariances=[0.25, 0.25, 0])
    assert (track.x, track.y, track.vx) == pytest.approx((15, 1, 3), abs=0.1)
    assert tracker.posterior_cardinality()[1] > 0.99 and tracker.predicted_cardinality().sum() == pytest.approx(1)


def test_a_birth_and_a_point_give_the_kalman_update():
    tracker = dogm.PointTracker(birth_probability=0, position_sigma=1)
    tracker.set_births([dogm.Birth(0.9, [10, 0, 2, 0], np.eye(4))])
    (track,) = tracker.update(0, [[11, 0]])
    assert (track.x, track.vx, track.covariance[0, 0]) == pytest.approx((10.5, 2, 0.5), abs=0.02)
