"""From profiles and the pose of a wheel to patches, and from those to forces in the track frame."""
