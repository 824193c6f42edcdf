"""The names that `afcli` exports. These keep working from one release to the next; other modules may change."""

from afcli.episodes.p_wave_detector import Ladavich2014
from afcli.episodes.timeline import Episodes
from afcli.errors import AfcliError, FileError
from afcli.learning.config import Config, load_config
from afcli.learning.model import Model, load_model
from afcli.options import RunOptions
from afcli.records import ReadOptions, find_records, open_record
from afcli.records.labels import read_labels
from afcli.report.build import write_report
from afcli.scoring.beats import score_beats
from afcli.scoring.challenge import score_labels
from afcli.scoring.episodes import score_episodes
from afcli.simulation import simulate, simulate_ecg
from afcli.stages.answers import Answer
from afcli.stages.beats import detect_beats, write_beats
from afcli.stages.classification import classify, classify_signal
from afcli.stages.episodes import EpisodeSettings, find_episodes, find_signal_episodes, write_episodes
from afcli.stages.features import extract_features, signal_features
from afcli.stages.training import train
from afcli.tables.files import read_table, write_table
from afcli.tables.table import FeatureTable

__all__ = [
    "AfcliError",
    "Answer",
    "Config",
    "EpisodeSettings",
    "Episodes",
    "FeatureTable",
    "FileError",
    "Ladavich2014",
    "Model",
    "ReadOptions",
    "RunOptions",
    "classify",
    "classify_signal",
    "detect_beats",
    "extract_features",
    "find_episodes",
    "find_records",
    "find_signal_episodes",
    "load_config",
    "load_model",
    "open_record",
    "read_labels",
    "read_table",
    "score_beats",
    "score_episodes",
    "score_labels",
    "signal_features",
    "simulate",
    "simulate_ecg",
    "train",
    "write_beats",
    "write_episodes",
    "write_report",
    "write_table",
]
