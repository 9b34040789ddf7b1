from mi_deep.dsp.classes import matching_order, mirror_labels, side_and_movement  # noqa: F401
