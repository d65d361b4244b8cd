# Two partial transits, each from its own telescope and in its own band.
# Put the files, from the juliet repository (github.com/nespinoza/juliet), in configs/data/.
name: HATS-46 b
lightcurves:
  - {path: data/hats-46_data_LCOGT.txt, time_system: BJD_TDB, baseline_degree: 1}
  - {path: data/hats-46_data_SWOPE.txt, time_system: BJD_TDB, baseline_degree: 1}
planets:
  - name: b
    period: {fixed: 4.7423729}
    t0: 2457376.68539
    radius_ratio_per_band: true
limb_darkening:
  law: quadratic
