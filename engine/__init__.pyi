from . import diagnostics as diagnostics
from .auto.estimator import AutoClustering
from .errors import Cancelled, InputError, UnseenCategoryWarning
from .models.correspondence import MultipleCorrespondenceKMeans
from .models.disjoint_fa import DisjointFactorAnalysis
from .models.disjoint_pca import DisjointPCA, DisjointPCAKMeans
from .models.double import DoubleKMeans
from .models.factorial import FactorialKMeans
from .models.joint import JointKMeans
from .models.kmeans import KMeans
from .models.latent import LatentClassAnalysis
from .models.mca_kmeans import MCAKMeans
from .models.mixture import DiscriminantMixture
from .models.multiple import MultipleFactorialKMeans
from .models.probabilistic import FactorialPDClustering, PDClustering
from .models.reduced import ReducedKMeans
from .models.tandem import TandemAnalysis
from .parallel import Progress
from .proof import Proof, prove_optimum
from .simulate import Simulation, simulate_blobs, simulate_likert, simulate_masking, simulate_study
from .storage import dump_estimator, load_estimator
from .trace import Step, trace_alternation
from .warmup import is_cached, is_warm, warm_up

__all__ = [
    "AutoClustering",
    "Cancelled",
    "DiscriminantMixture",
    "DisjointFactorAnalysis",
    "DisjointPCA",
    "DisjointPCAKMeans",
    "DoubleKMeans",
    "FactorialKMeans",
    "FactorialPDClustering",
    "InputError",
    "JointKMeans",
    "KMeans",
    "LatentClassAnalysis",
    "MCAKMeans",
    "MultipleCorrespondenceKMeans",
    "MultipleFactorialKMeans",
    "PDClustering",
    "Progress",
    "Proof",
    "ReducedKMeans",
    "Simulation",
    "Step",
    "TandemAnalysis",
    "UnseenCategoryWarning",
    "dump_estimator",
    "is_cached",
    "is_warm",
    "load_estimator",
    "prove_optimum",
    "simulate_blobs",
    "simulate_likert",
    "simulate_masking",
    "simulate_study",
    "trace_alternation",
    "warm_up",
]
