from . import data as data
from . import models as models
from .errors import MiDeepError as MiDeepError
from .runtime.commands import Command as Command
from .runtime.commands import CommandRule as CommandRule
from .runtime.decoder import Decoder as Decoder
from .runtime.results import Prediction as Prediction
from .runtime.results import ScoredCue as ScoredCue
from .runtime.stream import DecoderStream as DecoderStream
from .training.estimator import Classifier as Classifier
from .training.lightning.data import TrialsDataModule as TrialsDataModule
from .training.lightning.module import LitNetwork as LitNetwork
from .workflows.evaluate import evaluate as evaluate
from .workflows.predict import CuePrediction as CuePrediction
from .workflows.predict import predict as predict
from .workflows.run_folder import Result as Result
from .workflows.train import export as export
from .workflows.train import finetune as finetune
from .workflows.train import train as train
from .workflows.tune import tune as tune

__version__: str
