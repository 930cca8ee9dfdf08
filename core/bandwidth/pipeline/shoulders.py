"""Repeats a detection with the floor beyond a plateau, so that the shoulders count as signal."""

from dataclasses import replace

from bandwarden.core.bandwidth.detection.detection import Detection, delimit
from bandwarden.core.bandwidth.detection.extent import draw_outline
from bandwarden.core.bandwidth.detection.noise_subtraction import subtract_noise_from_average
from bandwarden.core.bandwidth.noise.plateau import Plateau


def with_shoulders(detection: Detection, plateau: Plateau) -> Detection:
    spectrum, floor = detection.spectrum, plateau.floor_beyond
    signal = subtract_noise_from_average(spectrum, floor)
    emission = delimit(spectrum, floor, signal, draw_outline(spectrum, floor, signal, []))
    return replace(detection, floor=floor, average=signal, emission=emission)
