"""Publication figures, drawn with matplotlib from result objects."""

from typing import TYPE_CHECKING

from seisdepth._exports import lazy_names

if TYPE_CHECKING:
    from seisdepth.figures.arrivals import plot_arrival_depth
    from seisdepth.figures.backprojection import plot_backprojection, plot_surface_wave_evidence
    from seisdepth.figures.crustal import plot_crustal_depth
    from seisdepth.figures.depth_catalog import (
        plot_depth_catalog,
        plot_depth_section,
        plot_relative_depth,
    )
    from seisdepth.figures.detection import plot_detection_evidence, plot_detections, plot_templates
    from seisdepth.figures.envelopes import plot_envelopes, plot_magnitude_fit
    from seisdepth.figures.evidence import plot_depth_evidence
    from seisdepth.figures.first_catalog import plot_first_catalog
    from seisdepth.figures.location import (
        plot_fault_plane,
        plot_location_residuals,
        plot_relocation,
    )
    from seisdepth.figures.mechanism import plot_misfit_with_depth, plot_waveform_fits
    from seisdepth.figures.mechanism_map import plot_mechanism_map
    from seisdepth.figures.minimum_model import plot_minimum_model
    from seisdepth.figures.moment_tensor import plot_moment_tensor
    from seisdepth.figures.pn import plot_pn_depth
    from seisdepth.figures.refraction import (
        plot_fault_dip,
        plot_profile,
        plot_profile_resolution,
        plot_profile_seismicity,
        plot_record_section,
    )
    from seisdepth.figures.review import plot_reviewed_depth
    from seisdepth.figures.sequence import plot_sequence
    from seisdepth.figures.similarity import plot_aligned_events, plot_similarity
    from seisdepth.figures.source_size import plot_spectral_ratios, plot_stress_drops
    from seisdepth.figures.statistics import plot_b_through_time, plot_magnitudes
    from seisdepth.figures.study import plot_base_of_seismicity
    from seisdepth.figures.surface_source import plot_detection_limits, plot_rayleigh_source
    from seisdepth.figures.teleseismic import plot_teleseismic_depth
    from seisdepth.figures.thickness import plot_thickness_difference, plot_thickness_map
    from seisdepth.figures.thickness_sections import (
        plot_depth_distribution,
        plot_event_selection,
        plot_fault_profiles,
        plot_thickness_calibration,
    )


__all__ = [
    "plot_aligned_events",
    "plot_arrival_depth",
    "plot_b_through_time",
    "plot_backprojection",
    "plot_base_of_seismicity",
    "plot_crustal_depth",
    "plot_depth_catalog",
    "plot_depth_distribution",
    "plot_depth_evidence",
    "plot_depth_section",
    "plot_detection_evidence",
    "plot_detection_limits",
    "plot_detections",
    "plot_envelopes",
    "plot_event_selection",
    "plot_fault_dip",
    "plot_fault_plane",
    "plot_fault_profiles",
    "plot_first_catalog",
    "plot_location_residuals",
    "plot_magnitude_fit",
    "plot_magnitudes",
    "plot_mechanism_map",
    "plot_minimum_model",
    "plot_misfit_with_depth",
    "plot_moment_tensor",
    "plot_pn_depth",
    "plot_profile",
    "plot_profile_resolution",
    "plot_profile_seismicity",
    "plot_rayleigh_source",
    "plot_record_section",
    "plot_relative_depth",
    "plot_relocation",
    "plot_reviewed_depth",
    "plot_sequence",
    "plot_similarity",
    "plot_spectral_ratios",
    "plot_stress_drops",
    "plot_surface_wave_evidence",
    "plot_teleseismic_depth",
    "plot_templates",
    "plot_thickness_calibration",
    "plot_thickness_difference",
    "plot_thickness_map",
    "plot_waveform_fits",
]
__getattr__, __dir__ = lazy_names(__name__)
