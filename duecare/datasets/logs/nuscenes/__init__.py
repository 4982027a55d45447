"""nuScenes' JSON tables."""
