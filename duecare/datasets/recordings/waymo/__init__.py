"""Waymo Open Motion: the official TFRecords, and the JSON of GPUDrive and Nocturne.

Give files from Waymo's `scenario/` folder, such as `training.tfrecord-00000-of-01000`; a tf.Example is refused.
TensorFlow is not needed. Records are read one at a time, and a bad checksum refuses the file. Each scenario is a
drive, named by its id, and the recording car is `AV`. Steps that are not valid give no row. In the JSON, the way that
road users move tells whether headings are in radians or degrees.

How each part of the map is made:

- Lanelets: the centre lines, cut where a neighbour begins or ends: lane `12` becomes `12`, `12.1`. As wide as the
  distance to the next lane, from 2.6 to 4 m, or else 3.6 m.
- Links, neighbours: as stated. In the JSON, ends that meet, and lanes that run side by side with no kerb between.
- Speed limits: as stated. The JSON has none.
- Stop signs: at the start of their lanes. In the JSON, those that enter the junction beside the sign.
- Drivable area: the ground between the road edges, and the driveways. Many car parks are not in the map.
- Lights: red only from when to when it was seen red, through gaps of under 5 s; of several spells, the longest. While
  unknown it holds nobody, but is amber for the 3 s before a red. The last state stays. Flashing red is a stop sign,
  and flashing amber no light.
"""
