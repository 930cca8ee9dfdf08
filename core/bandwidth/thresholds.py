"""The thresholds that several stages share. Levels are power ratios.

Here and in the stages, a threshold that is called empirical follows from no statistic and no
Recommendation. The field study and the tests show only that its value works.
"""

# Noise exceeds this many standard deviations once in 3 million bins, so a whole trace hardly does.
DETECTION_SIGMAS = 5
# Noise exceeds this many once in 740 times, which is rare enough for a single comparison.
SLACK_SIGMAS = 3
# A tenth of the usual β. A smaller share of an emission's power does not move an edge.
NEGLIGIBLE_SHARE = 0.001
TAIL_SHARE = 0.05  # of β; less power beside one edge does not move it noticeably
NOISELESS_DEPTH = 1e6  # 60 dB under the top, a skirt has ended even in input without noise
STOP_BAND_DEPTH = 1e5  # 50 dB; a fall this deep is taken for a channel filter's (empirical)
FREQUENCY_ERROR = 0.15  # necessary bandwidths by which a carrier may be off (empirical)
