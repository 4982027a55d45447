"""KITTI tracking folders.

    kitti/
      label_02/0001.txt
      calib/0001.txt             with R_rect or R0_rect, Tr_velo_cam or Tr_velo_to_cam, Tr_imu_velo or Tr_imu_to_velo
      oxts/0001.txt              or ego.csv as in a log folder, with the pose of the GPS/IMU unit
      detections/NAME/0001.txt   or NAME/data/0001.txt, or a file per frame: NAME/0001/000000.txt
      detections_2d/NAME/0001.txt   image boxes alone
      coverage/NAME.csv          optional; coverage/truth.csv lists the frames that are labelled

The labels, calibration and poses may stay in `training/`, as they were downloaded.

The dialects of a detection file, and their columns:

- Label, or tracker output: `frame id type truncated occluded alpha x1 y1 x2 y2 h w l x y z ry [score]`.
- Detector output, no id: `frame type truncated occluded alpha x1 y1 x2 y2 h w l x y z ry score`.
- A file per frame: `type truncated occluded alpha x1 y1 x2 y2 h w l x y z ry [score]`.
- Image tracker, 19 columns: a tracker's, with one more `-1` before the score.
- Commas: `frame,class,x1,y1,x2,y2,score,h,w,l,x,y,z,ry,alpha`; class 1 is a pedestrian, 2 a car, 3 a cyclist.
- Image boxes: `frame,x1,y1,x2,y2,score`; all are cars.

- Only cars are judged unless `validation.kinds` says otherwise, since most published detectors report nothing else. A
  detection that matches a van or another kind counts neither way.
- Objects whose centre is outside the camera's image are not judged. Nor is an unmatched detection that lies more than
  half inside a `DontCare` box. Image boxes are projected from the 3-D box; those in `detections/` are not used.
- The benchmark also ignores small, truncated and hidden cars. We judge them, since they can be dangerous.
- Every image is taken to be 1242 by 375 pixels, or up to 20 less where a file's image boxes end there.
- An `ry` of −10 is an unknown heading. Any other may wind on by whole turns. The labels' `Person` is `person_sitting`.
- An empty file for a frame means that nothing was seen. A frame with no file is not judged, and no target is met until
  `coverage/NAME.csv` lists the frames that the sensor ran on. A listed frame with no file counts as empty.
- The ego is taken to be 4.77 by 1.82 m, with its centre 0.25 m ahead of the reference camera.
- Drive 0001 has no lidar in frames 177-180. A sensor that is silent in those frames, and not in their neighbours, is
  not judged there. Nor is a sensor judged on a drive for which it has no file. Both give a warning.
- Image boxes are in pixels of the left colour camera, which is taken to be 1.65 m above the road. They are lifted. A
  file in one of the other dialects will do too; its 3-D columns are then not used.

mmdetection3d's output is read as it is. Run it once for each drive, with
`test_evaluator.submission_prefix=kitti/detections/NAME/0001`, and number the files by the drive's own frames. A `.pkl`
file is never opened, since loading a pickle can run any code.
"""
