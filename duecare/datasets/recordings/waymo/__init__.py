"""Waymo Open Motion: the official TFRecords, and the JSON of GPUDrive and Nocturne."""
