"""Auto counts the materials and finds their endmembers. It is ours, and not peer reviewed.

A real scene's extreme pixels are shadows, glints and faults. So Auto seeks the spectra whose
mixtures best explain all pixels of the scene's sample. Its steps, each with its module:

1. `linear_mixture`: if the eigenvalues end in a clean gap, that gives the count, and `enclosure`
   gives the endmembers as the vertices of the pixels' simplex. Steps 2 to 5 are for other scenes.
2. `normalised`: scale the pixels to unit length, and sum them up as k-means clusters.
3. `model_order`: for each count and each of several resamples, let `exchange` choose the cluster
   centres whose cone lies nearest to the pixels.
4. `mean_shift`: move each chosen centre to the mode of the pixels that are pure in it.
5. `separability`: judge whether each endmember is a material, which is common and distinct.
6. `materials`: the count is the highest at which most resamples find only materials.
   `extractor`: the endmembers for any count are those of the best resample.
   `speckle`: where an endmember is a sensor's artefact, take that out and search again.
7. `artefacts`: doubt the count where a seam may have raised it.
   `merged`: widen its range where one endmember may stand for several materials.

No step is random. A constant marked "empirical" was chosen on simulated scenes, but with the real
ones in view. docs/reference/accuracy.md says which were varied. docs/auto.md is the method in full.
"""
