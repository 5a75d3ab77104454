"""The kind `rotor`: a rotor that delivers only a share, its effectiveness, of its commanded thrust.

| File | Holds |
|---|---|
| `motors` | the commanded thrusts |
| `layout`, `command_tests` | which motors there are, and what their signals' own history shows |
| `check` | the grading of each effectiveness, however it was estimated |
| `augmented_state` | the estimate for a known airframe, as states of the EKF |
| `fdi` | the estimate for any other, by fault detection and isolation with the files below |
| `regressors`, `least_squares`, `model` | the airframe's model, identified in flight |
| `residual`, `isolation` | its residual, the GLR test on that, and the decision |
| `trim`, `rpm` | the test for a slow loss, and the evidence of measured speeds |
"""
