"""Runs in the nuScenes kit's own environment. Prints each class's AP for each file of boxes but the first, as JSON."""

import json
import sys

import numpy as np
from nuscenes.eval.common.config import config_factory
from nuscenes.eval.common.data_classes import EvalBoxes
from nuscenes.eval.detection.algo import accumulate, calc_ap
from nuscenes.eval.detection.data_classes import DetectionBox

config = config_factory("detection_cvpr_2019")


def load(path):
    """The kit's own filter needs the data set's tables, so its class ranges are applied here."""
    boxes = EvalBoxes()
    with open(path) as file:
        samples = json.load(file)
    for token, rows in samples.items():
        own = [
            DetectionBox(token, (x, y, 0), (1, 1, 1), (1, 0, 0, 0), detection_name=kind, detection_score=score)
            for kind, x, y, score in rows
            if np.hypot(x, y) < config.class_range.get(kind, 0)
        ]
        boxes.add_boxes(token, own)
    return boxes


def class_ap(truth, boxes, kind):
    curves = [accumulate(truth, boxes, kind, config.dist_fcn_callable, metres) for metres in config.dist_ths]
    return np.mean([calc_ap(curve, config.min_recall, config.min_precision) for curve in curves])


truth, *sensors = map(load, sys.argv[1:])
print(json.dumps([{kind: class_ap(truth, boxes, kind) for kind in config.class_names} for boxes in sensors]))
