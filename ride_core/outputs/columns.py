"""The group tables: their columns, and what each column means."""

RELATIVE_LATENCIES = (
    "These latencies are relative to the median of their own decomposition, so their means cannot be "
    "compared between conditions or participants; only their spread can."
)
_FINDING = (
    "on the first side; or differs, where there are no two sides; or no evidence; or undecided, where the "
    "test is withheld or the validation explains the effect."
)

# name: (description, unit)
COLUMNS: dict[str, tuple[str, str | None]] = {
    "participant_id": ("The participant.", None),
    "session": ("The session's label; n/a where there is none, or sessions were averaged.", None),
    "condition": ("The condition, as the settings name it.", None),
    "contrast": (
        "The contrast, as the settings name it: its first condition minus its second, or its weighted sum. "
        "Among the answers it may also be two groups in a condition or a contrast.",
        None,
    ),
    "measure": (
        "A measure as the settings name it, `size`, `latency`, `jitter`, `rt`, `accuracy`, or "
        "NAME:QUANTITY of a latency or timing.",
        None,
    ),
    "waveform": (
        "standard, reconstructed, a component aligned to its latency, a classical average, or behaviour. "
        "joint_c is the joint fit's C, and joint_reconstructed the ERP with it unblurred and at one latency.",
        None,
    ),
    "n_trials": ("The trials kept in the condition.", None),
    "amplitude_uv": ("The value, where the measure is a mean or peak amplitude.", "uV"),
    "value": ("The measure's value; n/a where it does not exist, and `reason` then says why.", None),
    "sme": ("The standardised measurement error of the value, in its unit; for the standard ERP only.", None),
    "correct_percent": (
        "The share of the selected trials with a correct response in time, whatever became of their EEG.",
        "%",
    ),
    "covariate": ("The column of participants.tsv.", None),
    "r": ("Pearson's correlation across participants. The interval and p are its own.", None),
    "spearman_rho": ("The correlation of the ranks. Far from r, it betrays an outlier.", None),
    "r_halves": ("The correlation across participants of the values from odd and from even trials.", None),
    "reliability": (
        "That of all the trials, by Spearman and Brown's formula. The interval is its own.",
        None,
    ),
    "jitter_ms": (
        "The SD of the cluster's latencies; for the marginal method and the joint fit, of their fitted "
        "distribution. n/a where the data do not determine it.",
        "ms",
    ),
    "size_uv": (
        "C's peak in a single trial, in the mean of the channels. n/a where it is undetermined.",
        "uV",
    ),
    "latency_ms": ("The median time of that peak, from stimulus onset. n/a where it is undetermined.", "ms"),
    "size_se_uv": ("The standard error of the size.", "uV"),
    "latency_se_ms": ("The standard error of the latency.", "ms"),
    "jitter_se_ms": ("The standard error of the jitter.", "ms"),
    "largest_at": ("The channel at which the joint fit's C is largest.", None),
    "share_of_largest": ("C's size in `channels`, as a share of its size where it is largest.", None),
    "slow_wave_uv": ("The slow, stimulus-locked wave under C's falling flank. It is drawn towards 0.", "uV"),
    "shares_shape": (
        "Whether the participant's conditions agree in C's shape, as the joint fit assumes.",
        None,
    ),
    "size": (f"Whether C is larger or smaller (further from zero or nearer) {_FINDING}", None),
    "latency": (f"Whether C is later or earlier {_FINDING}", None),
    "jitter": (f"Whether C's latency is more variable or less variable {_FINDING}", None),
    "sentence": ("The findings in words, with their 95% intervals.", None),
    "question": (
        "effect: the difference as measured. amplitude: what is left of it once the sides' timing is equal. "
        "latency: how much later the wave is. jitter: how much more its time varies over trials.",
        None,
    ),
    "estimate": ("The first side less the second.", None),
    "finding": ("The sign of the difference where one is found after correction, else 0.", None),
    "planted": ("The study's other findings, which were put back into the mixed trials.", None),
    "copies": ("The copies of the study.", None),
    "false_findings": ("The copies in which p was below the significance level.", None),
    "part": (
        "Of an amplitude: whole (the standard ERP's mean in the measure's window), what is due to C's size, "
        "latency or jitter, or the rest. Of an RT: rt, up_to_c, after_c, or share_up_to_c.",
        None,
    ),
    "null_difference": ("The mean difference that the test finds under this null, in the test's unit.", None),
    "p_null": (
        "Twice the share of draws whose t reaches the observed one in its direction. Where it is small, the "
        "effect is more than the null explains.",
        None,
    ),
    "true_cause": ("What the simulated conditions differ in.", None),
    "n": ("The participants in the test.", None),
    "n_missing": (
        "The participants who were measured but have no value. If most have none, the test is withheld.",
        None,
    ),
    "mean_difference": ("The mean difference, first minus second, or the mean of the weighted sum.", None),
    "unit": ("The unit of the value, or of the difference and its interval.", None),
    "ci_low": ("The lower end of the 95% interval.", None),
    "ci_high": ("The upper end of the 95% interval.", None),
    "t": ("The t statistic.", None),
    "df": ("Its degrees of freedom.", None),
    "p": ("The two-sided p value, not corrected for other tests.", None),
    "p_corrected": ("p, corrected across its family of tests by the method in the settings.", None),
    "family": ("The tests that were corrected together.", None),
    "dz": ("The mean of the paired differences over their standard deviation.", None),
    "bf10": ("The JZS Bayes factor for a difference, with a Cauchy prior of scale 0.707.", None),
    "p_permutation": ("The two-sided p value from splits of the trials that were decomposed anew.", None),
    "null": (
        "permutation (the study's own trials, mixed), noise (1/f noise with no component), or equal_size or "
        "equal_jitter (the trials rebuilt from the joint fit, with that of C made equal).",
        None,
    ),
    "draws": ("The group-level draws from the null.", None),
    "false_positive_rate": ("The share of draws in which the paired t-test was significant.", None),
    "inflated": (
        "Whether the rate lies clearly above the significance level: by its interval, or because the null's "
        "differences do not centre on 0.",
        None,
    ),
    "monte_carlo_error": (
        "The standard error of the rate that comes from the finite splits and draws.",
        None,
    ),
    "bin": ("The number of a consecutive set of draws.", None),
    "note": ("Why values are missing, or what to bear in mind.", None),
    "selected": ("The rows that the condition's selector matched.", None),
    "kept": ("The trials left after all rules.", None),
    "dropped": ("The trials dropped; the columns that follow give the reasons.", None),
    "analysed": ("Whether the condition was decomposed.", None),
    "median_rt_ms": ("The median reaction time of the kept trials.", "ms"),
    "noise_uv": ("The standard deviation of the trials around their fitted components.", "uV"),
    "left_out_of": ("What they are missing from: the study, a recording, a condition or a test.", None),
    "reason": ("Why.", None),
    "kind": ("The kind of warning.", None),
    "message": ("The warning.", None),
    "weight": ("How far it could change a conclusion, from 3 (the answer itself) to 0 (a note).", None),
    "subject": ("What it casts doubt on.", None),
    "remedy": ("What to do.", None),
    "panel": (
        "waveform, difference, map (of the mean difference in the window), participants, or window "
        "(its ends).",
        None,
    ),
    "series": ("The condition, group or difference that is drawn.", None),
    "time_ms": ("The time from stimulus onset.", "ms"),
    "channel": ("The channel.", None),
    **{f"{axis}_m": ("The channel's position in MNE's head frame.", "m") for axis in "xyz"},
    "outcome": ("The condition whose values, or the contrast whose differences, were taken.", None),
    "group_1": ("The first group.", None),
    "group_2": ("The second group.", None),
    "n_1": ("The participants in the first group.", None),
    "n_2": ("The participants in the second group.", None),
    "cohen_d": ("The mean difference over the pooled standard deviation.", None),
    "model": ("Of an ANOVA: repeated or mixed, with its factors. Else the clusters.", None),
    "windows": ("Those of its C, from the stimulus, and of its R, from the response.", None),
    "gain": ("The log probability of a trial that it was not fitted to, less that under S alone.", None),
    "gain_se": ("The standard error of the gain.", None),
    "chosen": (
        "Whether it is the simplest that the best does not beat by three standard errors, and in "
        "most people.",
        None,
    ),
    "effect": ("The main effect or interaction.", None),
    "F": ("The F statistic.", None),
    "df_1": ("The effect's degrees of freedom, before any correction.", None),
    "df_2": ("The error's degrees of freedom, before any correction.", None),
    "epsilon": ("Greenhouse and Geisser's estimate of sphericity.", None),
    "p_sphericity": ("p with Greenhouse and Geisser's correction. p_corrected starts from it.", None),
    "partial_eta_squared": ("The effect's share of its own and its error's variance.", None),
    "cluster": ("The cluster's rank by mass.", None),
    "mass": ("The sum of the t values in the cluster; its sign is the difference's.", None),
    "start_ms": ("The cluster's first sample. The test supports no claim about this time.", "ms"),
    "stop_ms": ("The cluster's last sample. The test supports no claim about this time.", "ms"),
    "channels": ("The channels that the cluster touches, or at which the size was taken.", None),
    "p_cluster": ("The permutation p value, corrected over time and channels.", None),
    "window_shift_ms": ("How far the windows of the C clusters were moved.", "ms"),
    "window_margin_ms": ("How far the windows were widened at each end.", "ms"),
    "latency_lowpass_hz": ("The low-pass for latency estimation.", "Hz"),
    "holds": (
        "Whether the main analysis's conclusion stands: significant with the same sign, or not significant.",
        None,
    ),
    "name": ("The entry's name in the settings.", None),
    "method": ("The estimator.", None),
    "kept_share": ("The share of trials in which a latency was found.", None),
    "mean_ms": ("The mean single-trial latency, from stimulus onset.", "ms"),
    "sd_ms": ("The standard deviation of the single-trial latencies.", "ms"),
    "mode_ms": ("The most frequent single-trial latency.", "ms"),
    "skewness": ("3 (mean - median) / SD of the single-trial latencies.", None),
    "average_peak_ms": ("The peak latency of the average.", "ms"),
    "rt_bias_ms": ("The mean RT of the trials with a latency, less that of all trials.", "ms"),
    "gfp_gain": ("The peak global field power after realigning the trials, over that before.", None),
    "lowpass_hz": ("The low-pass before scoring; 0 is none.", "Hz"),
    "template_ms": ("The duration of the half-sine template.", "ms"),
    "fit": ("The measure of the template's fit.", None),
    "noise_criterion": ("Whether trials that fit better in the noise range were rejected.", None),
    "onset_ms": ("Where the component's topography begins.", "ms"),
    "peak_ms": ("Where its global field power is largest.", "ms"),
    "offset_ms": ("Where its topography ends.", "ms"),
    "duration_ms": ("Offset less onset.", "ms"),
    "rise_speed_uv_per_s": ("The growth of global field power from onset to peak.", "uV/s"),
    "fall_speed_uv_per_s": ("The decay of global field power from peak to offset.", "uV/s"),
    "true_difference_uv": ("The simulated difference, with no jitter and no noise.", "uV"),
    "group": ("The participant's group, from participants.tsv.", None),
    "subset": (
        "Present only when the run was limited to some participants: these are not the study's results.",
        None,
    ),
}

_CELL = "participant_id session condition"
_TEST = "contrast measure waveform"
_PAIRED = f"{_TEST} n mean_difference unit ci_low ci_high t df p dz bf10"

# They hold users' names, which stay text even if they look like numbers.
_NAMED = "participant_id session run condition contrast measure outcome group group_1 group_2 covariate name"
TEXT_COLUMNS = frozenset([*_NAMED.split(), "channel", "channels", "largest_at", "series"])
_PLACE = "panel series time_ms participant_id channel x_m y_m z_m"
FIGURE_COLUMNS = [*_PLACE.split(), "value", "ci_low", "ci_high", "unit"]

# name: (what a row is, columns)
TABLES: dict[str, tuple[str, str]] = {
    "answers": (
        "One question about a comparison in a measure",
        "contrast measure question n estimate unit ci_low ci_high p p_corrected finding note outcome group_1 "
        "group_2 sentence",
    ),
    "answervalidation": (
        "The false findings on one question, in copies of the study with its trials mixed",
        "contrast measure question planted copies false_findings inflated",
    ),
    "models": (
        "A set of clusters, and how well it predicts new trials",
        "model windows n gain gain_se chosen",
    ),
    "measures": (
        "A measure in one person's condition",
        f"{_CELL} measure waveform n_trials amplitude_uv value unit sme reason",
    ),
    "jitter": (
        "The latency jitter of one C cluster in one person's condition",
        f"{_CELL} waveform n_trials jitter_ms reason",
    ),
    "joint": (
        "The joint fit of one person's condition",
        f"{_CELL} n_trials channels size_uv size_se_uv latency_ms latency_se_ms jitter_ms jitter_se_ms "
        "shares_shape largest_at share_of_largest slow_wave_uv reason",
    ),
    "verdict": (
        "What the joint fit finds in a contrast, or between two groups",
        "contrast outcome group_1 group_2 size latency jitter sentence",
    ),
    "parts": (
        "A part of a contrast's effect in the standard ERP",
        "contrast measure part n mean_difference unit ci_low ci_high n_missing",
    ),
    "slowing": (
        "A contrast's effect on RT, or the part of it up to or after C's peak",
        "contrast part n mean_difference unit ci_low ci_high t df p n_missing note",
    ),
    "stats": ("A paired t-test", f"{_PAIRED} p_corrected family n_missing note"),
    "change": (
        "A paired t-test of a reconstructed effect less the standard effect",
        f"{_PAIRED} p_corrected family n_missing note",
    ),
    "jackknife": (
        "A latency contrast on leave-one-out grand averages, with t corrected",
        f"{_TEST} n mean_difference unit ci_low ci_high t df p p_corrected family n_missing note",
    ),
    "reliability": (
        "The split-half reliability of a condition's values or a contrast's differences",
        "outcome measure waveform n r_halves reliability ci_low ci_high n_missing note",
    ),
    "correlations": (
        "A covariate's correlation with a condition's values or a contrast's differences",
        "covariate outcome measure waveform n r ci_low ci_high p p_corrected family spearman_rho "
        "n_missing note",
    ),
    "counts": (
        "The trials of one person's condition",
        f"{_CELL} selected kept analysed median_rt_ms correct_percent noise_uv dropped",
    ),
    "exclusions": ("Someone or something that was left out", f"{_CELL} left_out_of reason"),
    "warnings": ("A reason for caution", f"{_CELL} kind message weight subject remedy"),
    "trials": ("A kept trial of a decomposed condition, for mixed models", "participant_id session"),
    "anova": (
        "An effect in an ANOVA",
        "model measure waveform effect n F df_1 df_2 p epsilon p_sphericity partial_eta_squared "
        "p_corrected family n_missing note",
    ),
    "groups": (
        "A Welch test between two groups",
        "outcome measure waveform group_1 group_2 n_1 n_2 mean_difference unit ci_low ci_high t df p "
        "cohen_d bf10 p_corrected family n_missing note",
    ),
    "clusters": (
        "A cluster over time and channels",
        "contrast waveform n cluster mass start_ms stop_ms channels p_cluster note",
    ),
    "validation": (
        "The false-positive rate of one test under one null",
        f"null {_TEST} draws false_positive_rate ci_low ci_high inflated note null_difference p_null "
        "monte_carlo_error",
    ),
    "validationbins": ("The same in one of 100 sets of draws", f"null {_TEST} bin draws false_positive_rate"),
    "sensitivity": (
        "A test under other settings",
        f"{_TEST} window_shift_ms window_margin_ms latency_lowpass_hz n mean_difference unit t p holds note",
    ),
    "latencies": (
        "A latency method's summary of one person's condition",
        f"{_CELL} name method n_trials kept_share mean_ms sd_ms mode_ms skewness average_peak_ms rt_bias_ms "
        "gfp_gain",
    ),
    "latencygrid": (
        "A scoring condition of Smulders et al. in one person's condition",
        f"{_CELL} name method lowpass_hz template_ms fit noise_criterion kept_share mean_ms sd_ms "
        "rt_bias_ms reason",
    ),
    "timing": (
        "A component's timing in one ERP",
        f"{_CELL} name waveform onset_ms peak_ms offset_ms duration_ms rise_speed_uv_per_s "
        "fall_speed_uv_per_s reason",
    ),
}


def described(description: str, unit: str | None = None) -> dict[str, str]:
    """A column's entry in a JSON sidecar."""
    return {"Description": description} | ({"Units": unit} if unit else {})


def describe(column: str) -> dict[str, str]:
    if column.startswith("dropped_"):
        return described(f"The trials dropped for the reason {column.removeprefix('dropped_')}.")
    return described(*COLUMNS[column])
