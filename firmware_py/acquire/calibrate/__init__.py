"""Measuring a rig: polarity, contrast and speed of its glass, its fall-off and its blur.

The settling time is the wait after which a full step changes a 100 ms sample by 0.05 %. An AS7341
starts late, so it reads that time up to 16 ms short, as its captures do.

The card is photographed in a few cells over the whole glass, and a smooth surface is fitted to
them, so that one calibration serves every size. With several sensors the first one's serves all.
"""
