"""nuScenes' JSON tables.

    nuscenes/
      v1.0-mini/*.json        the tables; no image or scan is needed
      detections/NAME.json    a detection or tracking result file, as submitted to the benchmark

`LOG` is either folder; with several versions, name the one you mean. Result files may also be in `sensors/` or
`results/`, anywhere under `detections/NAME/`, or, if there are none in those, beside the tables or their folder.
Lyft's tables have the same schema and are read too.

- A scene is a drive and a sample a frame, with the pose of its `LIDAR_TOP` key frame. Scenes that no sensor reports on
  are left out, so results for the validation split work with `v1.0-trainval`.
- A sample with an empty list is one in which the sensor saw nothing. One with no entry is not judged.
- Categories become the benchmark's ten classes, and only those are judged unless `validation.kinds` says otherwise. If
  any result file is a tracker's, every sensor is judged on the seven tracking classes, which leave out barriers, cones
  and construction vehicles. Other categories keep their names, such as `vehicle.emergency.police`.
- A true object with no lidar or radar point is not judged, nor is a cycle in a rack.
- The benchmark stops at 30 to 50 m, and so do most published detectors. We judge every range unless you set
  `validation.max_range`.
- True velocities are differences between neighbouring annotations, as in the devkit. A sensor's are used as given,
  unless every one is 0: then they are estimated, with a warning.
- Visibility becomes occlusion on KITTI's scale: 0 above 80%, 1 above 40%, else 2. The conditions are the log's
  `location`, and `light` and `weather` from the words "night" and "rain" in the scene's description.
- The ego is taken to be 4.08 by 1.73 m, with its centre 1.38 m ahead of the pose, which is the rear axle's.

mmdetection3d's output is read as it is, given `test_evaluator.jsonfile_prefix=nuscenes/detections/NAME`.
"""
