"""The titles that studies give their columns, each list in order of preference."""

NAMES = ("name", "video_name", "video", "file", "filename", "file_name", "pvs", "stimulus", "sequence", "clip")
#: These mark a header too, but may as well head the names of the sources.
OTHER_NAMES = ("id", "names", "filenames", "file_names", "image", "image_name", "img_name", "img_names", "stifilename")
SOURCES = ("source", "src", "src_id", "src_num", "src_name", "content", "scene")
#: The file of an encode's reference tells its source too.
REFERENCES = ("content_id", "reference", "ref", "ref_name", "ref_names", "reffilename", "ref_img", "ref_video")
CONDITIONS = ("condition", "hrc", "hrc_id", "hrc_num", "hrc_name")

TARGETS = ("dmos", "mos", "mean_opinion_score", "subjective")
INTERVALS = ("ci", "ci95", "ci_95", "ci_95%", "95%_ci", "mos_ci", "confidence_interval")
DEVIATIONS = ("std", "sd", "stdev", "stddev", "std_dev", "mos_std", "standard_deviation")
VIEWER_COUNTS = ("viewers", "observers", "subjects", "n")

VOTES = ("vote", "rating", "score", "opinion_score", "opinion", "os", "grade", "acr", "quality")
VIEWER_WORDS = ("subject", "viewer", "observer", "participant", "rater", "assessor", "voter", "user", "worker")
VIEWERS = tuple(word + end for word in VIEWER_WORDS for end in ("", "_id", "id", "_name", "_no", "_number", "_num"))

#: Numbers that label a row, and are neither a metric nor a vote.
LABELS = {"frames", "bitrate_kbps", "series", "id", "index", "unnamed:_0", "content_id", *SOURCES, *CONDITIONS}
