"""KITTI tracking folders."""
