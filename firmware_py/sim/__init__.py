"""Simulated chips and optics, behind the same bus interfaces as the real ones.

The light is the product of the lamp's warm-up, wander, fade and flicker. A photograph is decoded
from sRGB, cropped about its centre to the aperture's shape, and its grey stands in for infrared.
Each transfer takes its time on the wire, the host wakes late and stalls, and computing takes no
time. On the virtual clock the same seed gives the same counts.

Not modelled: interference between cells, the change of diffraction with the angle, the time that
the scan takes within one row of cells, and a cycle that ends in the middle of a block read.
"""
