"""What is assumed where a user says nothing. The calls and the command's help read it here."""

DISEASE = "sis"
MEASURE = "leaky"
AIM = "r"
METHOD = "auto"
TARGET_R = 1.0
INITIAL = 0.05  # The share of people who are first cases.
INITIAL_IN_GROUPS = 1e-4  # The same for a matrix, where its outbreak is followed in time.
OUTBREAK_SIZE = 10  # Further cases, from which an outbreak counts as large.
POINTS = 20
SEED = 0
RUNS, RUNS_IF_CAUGHT_ONCE = 200, 2_000  # Those runs are far quicker.
PERIODS, PERIODS_IF_CAUGHT_ONCE = 20, 10  # Infectious periods for which simulated curves go on.
LATENT_SHARE = 0.5  # Under SEIR, the latent period as a share of the infectious period.

# For each person or group.
VALUES = {
    "susceptibility": 1.0, "recovery_rate": 0.1, "latent_period": 0.0, "cost": 1.0,
    "efficacy": 0.8, "efficacy_infectiousness": 0.0, "efficacy_severity": 0.0, "size": 1.0,
    "coverage": 0.0, "max_coverage": 1.0, "uptake": 1.0, "severity": 1.0, "immune": 0.0,
    "infectiousness": 1.0, "offered": 0.0, "delay": 0.0, "efficacy_margin": 0.0,
}  # fmt: skip
