"""ASAM Open Simulation Interface, in .osi traces and MCAP.

`duecare validate LOG` takes one drive: an MCAP file with a channel for the truth and one for each sensor, or a folder.

    drive/
      truth.osi            GroundTruth or SensorView, under any name
      sensors/radar.osi    SensorData; it may also lie beside the truth
      rig.yaml             optional; for an MCAP file, give --rig

A sensor is named after its file or its channel. A trace's type is told from its content, or else from `_gt_`, `_sv_`
or `_sd_` in its name. Messages are read one at a time, and only the drive's objects and lanes are kept. Errors and
frames count messages from 1. A file that is cut short is refused.

- The ego is `host_vehicle_id`. Where none is named, as by esmini, or it is not among the objects, give its id, as in
  `--set files.osi_host=7`.
- Several truths. One called `truth` goes first, then GroundTruth. `--set files.osi_truth=NAME` chooses.
- Simulated or not. OSI does not say. Results are labelled simulated if the folder has a `log.json` with
  `{"format_version": 1, "simulated": true}`.

SensorData gives these keys of the rig, which the user's own rig overrides one by one:

- `mount`: `mounting_position`, which counts from the rear axle, plus the host's `bbcenter_to_rear`. If either is
  missing, no target is met until you state the mount. The mount's pitch and roll are taken out; the host's are
  ignored.
- `field_of_view`: the sector around `virtual_detection_area`; or else `field_of_view_horizontal`, if `sensor_view` has
  one detector at the same place.
- `latency`: the median time from `moving_object_header.measurement_time`, or `last_measurement_time`, to `timestamp`.
- `frame`, `velocities`: `sensor` and `relative`.

In OSI a detected velocity is the rate of the position along the sensor's axes, which turn with the host. Many sensor
models give the plain difference of two velocities instead. Where the truth shows that clearly, they are read so, with
a warning. Velocities that look to be over ground withhold "met" until the rig says which they are.

A position is the centre of a box, whatever `reference_point` says. The score is `existence_probability`, and the kind
is that of the likeliest candidate. A message with no objects is a report that nothing was seen.

- Stationary objects are obstacles. Those that only the first message has stay for the whole drive. Bridges, buildings,
  kerbs, overhead structures, speed bumps and vegetation are left out, with a warning.
- A lane needs a centre line or both sides, in any message. Lanes are linked where one ends and the next begins. esmini
  gives no lanes inside a junction, so give its OpenDRIVE file as `--map`.
- Not read: logical lanes, traffic lights, signs, speed limits, `base_polygon`, and raw detections. OSI sensors and
  tables cannot be mixed in one log.
"""
