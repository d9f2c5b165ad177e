"""Real examples by name, and synthetic scenes with known answers, built from a seed."""

from typing import TYPE_CHECKING

from seisdepth._exports import lazy_names

if TYPE_CHECKING:
    from seisdepth.datasets.cluster import SyntheticCluster, fault_cluster, incomplete_catalog
    from seisdepth.datasets.events import SyntheticEvent, pn_event, regional_event
    from seisdepth.datasets.gulf import SyntheticGulf, synthetic_gulf
    from seisdepth.datasets.network import SyntheticNetwork, local_network
    from seisdepth.datasets.real.load import example_folder, examples, load_example
    from seisdepth.datasets.refraction import marine_profile, mexicali_profile
    from seisdepth.datasets.remote import RemoteFault, remote_fault
    from seisdepth.datasets.seismicity import SyntheticSeismicity, fault_zone_seismicity
    from seisdepth.datasets.sequence import SyntheticSequence, aftershock_sequence
    from seisdepth.datasets.swarm import SyntheticSwarm, synthetic_swarm
    from seisdepth.datasets.teleseismic import teleseismic_event


__all__ = [
    "RemoteFault",
    "SyntheticCluster",
    "SyntheticEvent",
    "SyntheticGulf",
    "SyntheticNetwork",
    "SyntheticSeismicity",
    "SyntheticSequence",
    "SyntheticSwarm",
    "aftershock_sequence",
    "example_folder",
    "examples",
    "fault_cluster",
    "fault_zone_seismicity",
    "incomplete_catalog",
    "load_example",
    "local_network",
    "marine_profile",
    "mexicali_profile",
    "pn_event",
    "regional_event",
    "remote_fault",
    "synthetic_gulf",
    "synthetic_swarm",
    "teleseismic_event",
]
__getattr__, __dir__ = lazy_names(__name__)
