"""Compares our readers with the data sets' own kits, and prints the largest differences.

Run it in an environment of its own that has duecare and the kit (nuscenes-devkit, av2 or pykitti):

    python benchmarks/devkits.py nuscenes path/to/nuscenes
    python benchmarks/devkits.py argoverse path/to/av2/val
    python benchmarks/devkits.py kitti path/to/kitti
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from duecare.datasets.logs import argoverse
from duecare.datasets.logs.boxes import find_detections
from duecare.datasets.logs.formats import open_log
from duecare.datasets.logs.kitti import reader as kitti
from duecare.datasets.logs.nuscenes import reader as nuscenes

differences = defaultdict(list)


def compare(name, ours, theirs):
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    apart = np.angle(np.exp(1j * (ours - theirs))) if "heading" in name else ours - theirs
    differences[name].append(np.where(np.isnan(ours) & np.isnan(theirs), 0, np.abs(apart)).max())


def heading(matrix):
    return np.arctan2(matrix[1, 0], matrix[0, 0])


def compare_ego(ego, rotation, origin, ahead):
    compare("ego position (m)", [ego.x, ego.y], (origin + rotation @ ahead)[:2])
    compare("ego heading (rad)", ego.heading, heading(rotation))


def check_nuscenes(folder, log):
    from nuscenes.eval.common.loaders import load_prediction
    from nuscenes.eval.detection.data_classes import DetectionBox
    from nuscenes.eval.detection.utils import category_to_detection_name
    from nuscenes.nuscenes import NuScenes
    from nuscenes.utils.data_classes import Box
    from pyquaternion import Quaternion

    kit = NuScenes(nuscenes.find_tables(folder).name, str(folder), verbose=False)
    files, ahead = find_detections([folder], (".json",), ()), [nuscenes.CAR.centre_ahead, 0, 0]
    results = {name: load_prediction(str(files[name][0]), 500, DetectionBox)[0] for name in log.sensors}

    def compare_box(what, row, box, pose):
        box.translate(-np.array(pose["translation"]))
        box.rotate(Quaternion(pose["rotation"]).inverse)
        compare(f"{what} position (m)", [row.x, row.y], (box.center - ahead)[:2])
        compare(f"{what} heading (rad)", row.heading, heading(box.rotation_matrix))
        compare(f"{what} size (m)", [row.width, row.length], box.wlh[:2])
        compare(f"{what} velocity (m/s)", [row.vx, row.vy], box.velocity[:2])
        compare(f"{what} of another class", row.kind != (category_to_detection_name(box.name) or box.name), 0)

    for drive in log:
        # Not by `first_sample_token` and `next`, which lead nowhere in an excerpt.
        samples = [sample for sample in kit.sample if kit.get("scene", sample["scene_token"])["name"] == drive.name]
        for ego, sample in zip(drive.ego.itertuples(), sorted(samples, key=lambda s: s["timestamp"]), strict=True):
            token = sample["token"]
            pose = kit.get("ego_pose", kit.get("sample_data", sample["data"]["LIDAR_TOP"])["ego_pose_token"])
            compare_ego(ego, Quaternion(pose["rotation"]).rotation_matrix, pose["translation"], ahead)
            for row, name in zip(drive.truth[drive.truth.frame == ego.frame].itertuples(), sample["anns"], strict=True):
                box = kit.get_box(name)
                box.velocity = kit.box_velocity(name) * (1, 1, 0)
                compare_box("truth", row, box, pose)
            for name, seen in drive.sensors.items():
                for row, found in zip(seen[seen.frame == ego.frame].itertuples(), results[name][token], strict=True):
                    box = Box(found.translation, found.size, Quaternion(found.rotation), velocity=(*found.velocity, 0))
                    box.name = found.detection_name
                    compare_box("detection", row, box, pose)


def check_argoverse(folder, log):
    from av2.evaluation.detection.utils import DetectionCfg, compute_evaluated_gts_mask
    from av2.structures.cuboid import CuboidList
    from av2.utils.io import read_city_SE3_ego, read_feather

    paths, ahead = {path.name: path for path in argoverse.find_logs(folder)}, [argoverse.CAR.centre_ahead, 0, 0]
    for drive in log:
        path = paths[drive.name] / "annotations.feather"
        cuboids, poses = CuboidList.from_feather(path), read_city_SE3_ego(path.parent)
        points = read_feather(path)["num_interior_pts"].to_numpy()
        counted = compute_evaluated_gts_mask(cuboids.xyz_center_m, points, DetectionCfg(max_range_m=np.inf))
        for ego, stamp in zip(drive.ego.itertuples(), sorted({box.timestamp_ns for box in cuboids}), strict=True):
            compare_ego(ego, poses[stamp].rotation, poses[stamp].translation, ahead)
        theirs = sorted(zip(cuboids, counted, strict=True), key=lambda pair: pair[0].timestamp_ns)
        for row, (box, judged) in zip(drive.truth.itertuples(), theirs, strict=True):
            compare("truth position (m)", [row.x, row.y], (box.xyz_center_m - ahead)[:2])
            compare("truth heading (rad)", row.heading, heading(box.dst_SE3_object.rotation))
            compare("truth size (m)", [row.length, row.width], box.dims_lwh_m[:2])
            compare("truth judged otherwise", row.labelled, judged)


def check_kitti(folder, log):
    """pykitti reads only the calibration's spelling with colons, and leaves the labels to us."""
    from pykitti.utils import load_oxts_packets_and_poses, read_calib_file, roty, transform_from_rot_trans

    for drive in log:
        calibration = read_calib_file(folder / "calib" / f"{drive.name}.txt")
        to_camera = transform_from_rot_trans(calibration["R0_rect"], np.zeros(3))
        for key in ("Tr_velo_to_cam", "Tr_imu_to_velo"):
            to_camera = to_camera @ np.vstack([calibration[key].reshape(3, 4), [0, 0, 0, 1]])
        to_imu = np.linalg.inv(to_camera)
        centre = to_imu[:3, 3] * (1, 1, 0) + (kitti.CENTRE_AHEAD_OF_CAMERA, 0, 0)
        if (folder / "oxts").is_dir():
            poses = load_oxts_packets_and_poses([folder / "oxts" / f"{drive.name}.txt"])
            for ego, (_, pose) in zip(drive.ego.itertuples(), poses, strict=True):
                compare_ego(ego, pose[:3, :3], pose[:3, 3], centre)
        lines = [line.split() for line in (folder / "label_02" / f"{drive.name}.txt").read_text().splitlines()]
        for row, fields in zip(drive.truth.itertuples(), [f for f in lines if f[2] != "DontCare"], strict=True):
            height, width, length, x, y, z, ry = map(float, fields[10:17])
            pose = to_imu @ transform_from_rot_trans(roty(ry), np.array([x, y - height / 2, z]))
            compare("truth position (m)", [row.x, row.y], (pose[:3, 3] - centre)[:2])
            compare("truth heading (rad)", row.heading, heading(pose))
            compare("truth size (m)", [row.length, row.width], [length, width])


if __name__ == "__main__":
    checks = {"nuscenes": check_nuscenes, "argoverse": check_argoverse, "kitti": check_kitti}
    if len(sys.argv) == 1:  # as under `make bench`, which has neither the kits nor the data
        print(f"Skipped: no data set was named.\n\n{__doc__}")
        sys.exit()
    if len(sys.argv) != 3 or sys.argv[1] not in checks:
        sys.exit(__doc__)
    checks[sys.argv[1]](Path(sys.argv[2]), open_log(Path(sys.argv[2])))
    for name, values in differences.items():
        print(f"{name:32} {len(values):7} compared, largest difference {np.max(values):.1e}")
