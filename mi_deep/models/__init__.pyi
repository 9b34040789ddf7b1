from .eegnet import EEGNet as EEGNet
from .hemisphere import HemisphereNet as HemisphereNet
from .shallow import ShallowConvNet as ShallowConvNet
