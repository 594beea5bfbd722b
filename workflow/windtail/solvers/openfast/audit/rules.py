"""The rules of the audit. `python -m scripts.generate_reference` writes them into docs/model-audit.md."""

from functools import partial

from windtail.solvers.openfast import wave_grid
from windtail.solvers.openfast.audit import computed
from windtail.solvers.openfast.audit.checks import (
    AFTER_START,
    AT_HUB_HEIGHT,
    BEAM_BLADE,
    DOWNWIND,
    FIXED_IN_LINEAR_WAVES,
    FLOATING,
    MAY_STALL,
    MODAL_BLADES,
    MODAL_TOWER,
    MOMENTUM_THEORY,
    OFF,
    ON,
    POTENTIAL_FLOW,
    SEA,
    SEA_IN_HYDRODYN,
    SUPPORTED,
    UNSUPPORTED,
    WAVES,
    WIND,
    WITHIN_RUN,
    Computed,
    Rule,
    Value,
    above,
    all_off,
    below,
    equals,
    left_to_model,
    not_the_runs,
    other_than,
    outside,
    switched_on,
)
from windtail.solvers.openfast.audit.switches import GATES, without_effect

_PERCENT_OF_CRITICAL = outside(0.1, 10)
_NEAR_ONE = outside(0.9, 1.1)

_WHOLE_MODEL = [
    Rule(
        "model-without-aerodynamics",
        "stop",
        [Value("OpenFAST", "CompAero", equals(0), "2", WIND)],
        "The wind loads nothing.",
    ),
    Rule(
        "model-without-sea",
        "stop",
        [
            Value("OpenFAST", "CompSeaSt", equals(0), "1", WAVES),
            Value("OpenFAST", "CompHydro", equals(0), "1", WAVES.also(SEA_IN_HYDRODYN)),
        ],
        "The study has waves, but the model has no sea, so runs that differ only in Hs and Tp are wasted. "
        "A turbine on land needs a site of wind alone, which `windtail fit-site --land` makes.",
    ),
    Rule(
        "model-without-hydrodynamics",
        "stop",
        [
            Value("OpenFAST", "CompHydro", equals(0), "1", SEA),
            Computed("HydroDyn", "PotMod", "0, with no member in the water", computed.nothing_in_the_water),
        ],
        "The waves are computed, but load nothing.",
    ),
    Rule(
        "keyword-without-effect",
        "stop",
        [
            Computed(
                gate.module,
                gate.keywords,
                f"set by the study, and in no run {gate.is_open.words}",
                partial(without_effect, gate),
            )
            for gate in GATES
        ],
        "The value reaches the deck, but not the loads.",
        advice="Set that switch too in solver.keywords, or remove the keyword.",
    ),
    Rule(
        "ice-loads",
        "stop",
        [Value("OpenFAST", "CompIce", other_than(0), "0")],
        "Sea ice loads the structure in every hour of the return period.",
    ),
    Rule(
        "linearisation",
        "stop",
        [Value("OpenFAST", "Linearize", ON, "false")],
        "OpenFAST restricts the models that it accepts, and with CalcSteady trims the turbine and ends the run early.",
    ),
    Rule(
        "coarse-time-step",
        "stop",
        [
            Value("OpenFAST", "DT", above(0.05), "0.01"),
            Value("AeroDyn", "DTAero", above(0.1), "default"),
            Value("ServoDyn", "DLL_DT", above(0.1), "default"),
        ],
        "The step is too long for a turbine's vibrations, so a run can be wrong or diverge.",
    ),
    Rule(
        "coarse-output",
        "stop",
        [Value("OpenFAST", "DT_Out", above(0.1), "default")],
        "Peaks between the samples are missed, so extremes come out low. It follows solver.output_step and DT.",
    ),
    Rule(
        "implausible-constant",
        "stop",
        [
            Value("OpenFAST", "Gravity", outside(9.75, 9.85), "9.81"),
            Value("AeroDyn", "AirDens", outside(1, 1.45), "1.225", inherits=True),
            Value("AeroDyn", "KinVisc", outside(1e-5, 2e-5), "0.00001464", inherits=True),
            Value("AeroDyn", "SpdSound", outside(300, 360), "335", inherits=True),
            Value("SeaState", "WtrDens", outside(990, 1050), "1025", inherits=True),
        ],
        "That is no usual value in SI units. Weight and fluid loads scale with gravity and density, and the air's "
        "viscosity and speed of sound set the airfoils' Reynolds and Mach numbers.",
    ),
    Rule(
        "constants-differ",
        "stop",
        [
            Computed(
                "AeroDyn, SeaState and MoorDyn",
                "AirDens WtrDens g rhoW rho",
                f"over {computed.SHARE_TOLERANCE * 100:g} % from the value that the module would inherit",
                computed.constants_differ,
            )
        ],
        "The module uses its own value, and ignores the other.",
    ),
    Rule(
        "water-depths-differ",
        "stop",
        [
            Computed(
                "OpenFAST, SeaState and MoorDyn",
                "WtrDpth Depth WaterDepth MSL2SWL",
                "not the sea's own, or `turbine.water_depth` is not. The .fst file's depth counts if the study sets it",
                computed.depths_differ,
            )
        ],
        "Waves and their loads use the depth and level of the sea's own file, so the other describes another site.",
    ),
    Rule(
        "unused-water-depth",
        "note",
        [Computed("OpenFAST", "WtrDpth", "not the depth in the sea's own file", computed.unused_depth)],
        "That value is only a default, which the sea, the substructure and the moorings do not use.",
    ),
    Rule(
        "off-the-seabed",
        "stop",
        [
            Computed(
                "SeaState",
                "WtrDpth",
                f"over {computed.DEPTH_TOLERANCE:g} m from MoorDyn's anchors or SubDyn's base, unless that is in soil",
                computed.off_the_seabed,
            )
        ],
        "The structure is not held at the seabed, so its length in the water or its lines' shape is another site's.",
    ),
]

_STRUCTURE = [
    Rule(
        "rigid-tower",
        "stop",
        [Value("ElastoDyn", "TwFADOF1 TwFADOF2 TwSSDOF1 TwSSDOF2", OFF, "true", MODAL_TOWER)],
        "The tower cannot bend in the modes that are off, so its loads lack their resonance and inertia.",
    ),
    Rule(
        "rigid-blades",
        "stop",
        [Value("ElastoDyn", "FlapDOF1 FlapDOF2 EdgeDOF", OFF, "true", MODAL_BLADES)],
        "The blades cannot bend in the modes that are off, so their loads and deflections lack those modes.",
    ),
    Rule(
        "fixed-rotor-speed",
        "stop",
        [Value("ElastoDyn", "GenDOF", OFF, "true")],
        "The generator keeps its initial speed whatever the wind does, so the controller cannot regulate it.",
        "operating",
    ),
    Rule(
        "locked-rotor",
        "note",
        [Value("ElastoDyn", "GenDOF", OFF, "true")],
        "The rotor does not idle, so the blades' loads are those of one azimuth.",
        "parked",
    ),
    Rule(
        "rigid-drivetrain-or-yaw",
        "note",
        [Value("ElastoDyn", "DrTrDOF YawDOF", OFF, "true")],
        "Shaft torque or yaw moment lacks the vibration of that degree of freedom.",
    ),
    Rule(
        "free-yaw",
        "stop",
        [
            Value("ServoDyn", "YawSpr", equals(0), when=switched_on("ElastoDyn", "YawDOF")),
            Value("ElastoDyn", "YawDOF", ON, "false", all_off("OpenFAST", "CompServo")),
        ],
        "No spring holds the nacelle, so it can swing out of the wind.",
    ),
    Rule(
        "locked-platform",
        "stop",
        [
            Value("ElastoDyn", "PtfmSgDOF PtfmSwDOF PtfmRDOF PtfmPDOF PtfmYDOF", OFF, "true", SUPPORTED),
            Value("ElastoDyn", "PtfmHvDOF", OFF, "true", FLOATING),
        ],
        "The tower's base is held in such a direction, so the waves and the support's flexibility do not move it.",
    ),
    Rule(
        "unsupported-platform",
        "stop",
        [Value("ElastoDyn", computed.PLATFORM_DOFS, ON, "false", UNSUPPORTED)],
        "Nothing holds the tower's base in such a direction, so the turbine slides, topples or falls.",
    ),
    Rule(
        "constant-response",
        "stop",
        [
            Computed(
                "ElastoDyn",
                "",
                "every degree of freedom that moves a response's channel is off",
                computed.constant_channels,
            )
        ],
        "A response that is constant in every run has no extreme.",
    ),
    Rule(
        "implausible-damping",
        "stop",
        [
            Value("Tower", "TwrFADmp(1) TwrFADmp(2) TwrSSDmp(1) TwrSSDmp(2)", _PERCENT_OF_CRITICAL, when=MODAL_TOWER),
            Value("Blade", "BldFlDmp(1) BldFlDmp(2) BldEdDmp(1)", _PERCENT_OF_CRITICAL, when=MODAL_BLADES),
            Value("SubDyn", "JDampings", _PERCENT_OF_CRITICAL, when=switched_on("SubDyn", "Nmodes")),
        ],
        "The unit is percent of critical damping. Too little lets a resonance grow, and too much hides it.",
    ),
    Rule(
        "no-damping",
        "stop",
        [
            Value("ElastoDyn", "DTTorDmp", equals(0), when=switched_on("ElastoDyn", "DrTrDOF")),
            Computed(BEAM_BLADE, "damp_type mu1", "0", computed.undamped_beams),
        ],
        "That part has no structural damping, so its vibrations can grow.",
    ),
    Rule(
        "scaled-structure",
        "stop",
        [
            Value("Tower", "AdjTwMa AdjFASt AdjSSSt", _NEAR_ONE, "1"),
            Value("Tower", "FAStTunr(1) FAStTunr(2) SSStTunr(1) SSStTunr(2)", _NEAR_ONE, "1"),
            Value("Blade", "AdjBlMs AdjFlSt AdjEdSt FlStTunr(1) FlStTunr(2)", _NEAR_ONE, "1", MODAL_BLADES),
        ],
        "The mass or stiffness of the file's table is scaled, which moves the natural frequencies.",
    ),
    Rule(
        "missing-mass",
        "stop",
        [Value("ElastoDyn", "NacMass HubMass", equals(0))],
        "The tower carries too little weight, and its natural frequencies are too high.",
    ),
    Rule(
        "few-nodes",
        "stop",
        [
            Value("ElastoDyn", "TwrNodes", below(8), "20", MODAL_TOWER),
            Value("ElastoDyn", "BldNodes", below(8), "20", MODAL_BLADES),
        ],
        "Mass, stiffness and loads are integrated over too few points.",
    ),
    Rule(
        "unequal-blades",
        "stop",
        [Computed("ElastoDyn", computed.PER_BLADE, "not that of blade 1", computed.unequal_blades)],
        "The rotor is out of balance, or has a pitch fault.",
    ),
    Rule(
        "implausible-efficiency",
        "stop",
        [Value("ElastoDyn", "GBoxEff", below(80)), Value("ServoDyn", "GenEff", below(80))],
        "The unit is percent. The shaft's torque or the power that the controller sees is far off.",
        "operating",
    ),
    Rule(
        "no-static-improvement",
        "stop",
        [Value("SubDyn", "SttcSolve", OFF, "true")],
        "The modes that SubDyn does not retain carry no load, so member loads lack part of the weight and the waves.",
    ),
    Rule(
        "undamped-substructure",
        "note",
        [Value("SubDyn", "GuyanDampMod", equals(0), when=all_off("SubDyn", "Nmodes"))],
        "The substructure adds no structural damping.",
    ),
]

_WIND = [
    Rule(
        "wind-replaced",
        "stop",
        [
            Value("OpenFAST", "CompInflow", other_than(1), "1", WIND),
            Value("InflowWind", "WindType", other_than(3), "3", WIND),
            Value("TurbSim", "URef", not_the_runs("wind_speed"), '"{{ wind_speed }}"', AT_HUB_HEIGHT),
        ],
        "The wind need not have the speed, turbulence or seed of the condition under which the run is stored.",
    ),
    Rule(
        "rotor-off-the-wind",
        "stop",
        [
            Computed(
                "InflowWind, ElastoDyn and ServoDyn",
                "PropagationDir NacYaw YawNeut",
                "such that the nacelle does not face the wind",
                computed.rotor_off_the_wind,
                WIND.also(left_to_model("yaw_error")),
            ),
            Value("TurbSim", "HFlowAng", other_than(0), "0"),
            Value("ElastoDyn", "PtfmYaw", outside(-5, 5), "0", WIND),
        ],
        "The rotor has a yaw error that the study does not state, as simulation.yaw_error would.",
    ),
    Rule(
        "turned-wind",
        "note",
        [Value("InflowWind", "PropagationDir", other_than(0), "0", WIND)],
        "The wind does not blow along x, so the tower's and foundation's fore-aft channels are not along the wind.",
    ),
    Rule(
        "inclined-wind",
        "stop",
        [Value("InflowWind", "VFlowAng", other_than(0), "0", WIND), Value("TurbSim", "VFlowAng", other_than(0), "0")],
        "The mean wind is not level, which changes the blades' cyclic loads and the rotor's moments.",
    ),
    Rule(
        "scaled-turbulence",
        "note",
        [Value("TurbSim", "ScaleIEC", other_than(0), "0")],
        "Every seed is scaled to the same standard deviation, so runs scatter less and the tail of their maxima thins.",
    ),
    Rule(
        "no-tower-drag",
        "stop",
        [
            Value("AeroDyn", "TwrAero", OFF, "true", WIND),
            Computed("AeroDyn", "TwrCd", "0", computed.tower_without_drag, switched_on("AeroDyn", "TwrAero")),
        ],
        "The wind puts no drag on the tower, so tower and foundation loads come out low, most of all when parked.",
    ),
    Rule(
        "no-nacelle-drag",
        "note",
        [Value("AeroDyn", "NacelleDrag", OFF, "true", WIND)],
        "The wind puts no drag on the nacelle. It would need NacArea and NacCd too.",
        "parked",
    ),
    Rule(
        "no-tower-influence",
        "stop",
        [
            Value("AeroDyn", "TwrPotent", equals(0), "1", all_off("AeroDyn", "TwrShadow")),
            Value("AeroDyn", "TwrShadow", equals(0), "1", DOWNWIND),
        ],
        "The blades do not feel the tower in passing. Without TwrPotent and TwrShadow, a tower strike goes unseen.",
        "operating",
    ),
    Rule(
        "no-induction",
        "stop",
        [Value("AeroDyn", "Wake_Mod WakeMod", equals(0), "1", WIND)],
        "The rotor does not slow the wind, so its thrust and torque come out too high.",
        "operating",
    ),
    Rule(
        "simplified-induction",
        "stop",
        [
            Value("AeroDyn", "TipLoss TanInd", OFF, "true", MOMENTUM_THEORY),
            Value("AeroDyn", "Skew_Mod", below(1), "1", MOMENTUM_THEORY),
            Value("AeroDyn", "SkewMod", equals(1), "2", MOMENTUM_THEORY),
            Value("AeroDyn", "DBEMT_Mod", equals(-1), "2", MOMENTUM_THEORY),
        ],
        "The induction lacks tip loss, swirl or the skewed wake, or is frozen, which changes the blades' loads.",
        "operating",
    ),
    Rule(
        "minor-induction-terms",
        "note",
        [
            Value("AeroDyn", "DBEMT_Mod", equals(0), "2", MOMENTUM_THEORY),
            Value("AeroDyn", "HubLoss", OFF, "true", MOMENTUM_THEORY),
        ],
        "The induction lacks its lag behind gusts and pitching, or its hub loss.",
        "operating",
    ),
    Rule(
        "steady-airfoils",
        "stop",
        [
            Value("AeroDyn", "UA_Mod", equals(0), "3", WIND.also(MAY_STALL)),
            Value("AeroDyn", "AFAeroMod", equals(1), "2", WIND.also(MAY_STALL)),
        ],
        "The airfoils have no dynamic stall, which changes the blades' peak loads and their aerodynamic damping.",
    ),
    Rule(
        "no-pitching-moment",
        "stop",
        [Value("AeroDyn", "UseBlCm", OFF, "true"), Value("AeroDyn", "InCol_Cm", equals(0), "4")],
        "The airfoils have no pitching moment, so the blades' torsion and pitch loads lack it.",
    ),
]

_CONTROL = [
    Rule(
        "model-without-control",
        "stop",
        [
            Value("OpenFAST", "CompServo", equals(0), "1"),
            Value("ServoDyn", "PCMode VSContrl", equals(0), "5"),
            Value("Controller", "PC_ControlMode VS_ControlMode", equals(0), "1"),
        ],
        "The turbine lacks pitch or torque control, as if the model were saved parked, so the rotor can run away.",
        "operating",
    ),
    Rule(
        "control-from-elsewhere",
        "stop",
        [Value("ServoDyn", "PCMode VSContrl YCMode HSSBrMode", equals(3, 4))],
        "Mode 3 needs your own routine compiled into OpenFAST, and mode 4 needs Simulink or LabVIEW to drive it.",
        "operating",
    ),
    Rule(
        "controller-of-another-turbine",
        "stop",
        [
            Computed(
                "Controller",
                "WE_BladeRadius WE_GearboxRatio",
                f"over {computed.TUNING_TOLERANCE * 100:g} % from ElastoDyn's `TipRad` or `GBRatio`",
                computed.tuned_for_another,
            )
        ],
        "ROSCO's input file was tuned for another rotor or drivetrain, so its speeds, torques and gains do not fit.",
        "operating",
    ),
    Rule(
        "timed-event",
        "stop",
        [
            Value("ServoDyn", "TPitManS(1) TPitManS(2) TPitManS(3) TimGenOf TYawManS", WITHIN_RUN, "99999"),
            Value("ServoDyn", "THSSBrDp", WITHIN_RUN, "99999", switched_on("ServoDyn", "HSSBrMode")),
        ],
        "A manoeuvre, the generator's stop or the brake comes in each run, which is then taken as a stationary record.",
    ),
    Rule(
        "late-start",
        "stop",
        [
            Value("ServoDyn", "TPCOn TimGenOn", AFTER_START, "0"),
            Value("ServoDyn", "GenTiStr", OFF, "true"),
            Value("Controller", "SU_Mode", other_than(0), "0"),
            Value("ElastoDyn", "BlPitch(1) BlPitch(2) BlPitch(3)", above(60), '"{{ pitch }}"'),
            Value("ElastoDyn", "RotSpeed", equals(0), '"{{ rotor_speed }}"', WIND),
        ],
        "Each run begins with a start-up: feathered, at rest, or without pitch control or the generator's torque.",
        "operating",
    ),
    Rule(
        "shutdown-enabled",
        "stop",
        [Value("ServoDyn", "GenTiStp", OFF, "true")],
        "The generator stops for good as soon as its power falls to 0.",
        "operating",
    ),
    Rule(
        "controller-shutdown",
        "note",
        [Value("Controller", "SD_Mode", other_than(0), "0")],
        "ROSCO can shut the turbine down within a run. The study stops if that happens in a whole condition.",
        "operating",
    ),
    Rule(
        "abnormal-control",
        "stop",
        [Value("Controller", "PF_Mode OL_Mode AWC_Mode PRC_Mode", other_than(0), "0")],
        "ROSCO runs with a pitch fault, open-loop commands, wake mixing or another power reference.",
        "operating",
    ),
    Rule(
        "structural-control",
        "note",
        [Value("ServoDyn", "NumBStC NumNStC NumTStC NumSStC", above(0), "0")],
        "Tuned dampers or prescribed forces act on the structure. Their own files are not audited.",
    ),
    Rule(
        "parked-but-running",
        "stop",
        [
            Value("ServoDyn", "PCMode", other_than(0), "0"),
            Value("ServoDyn", "TimGenOn", WITHIN_RUN, "99999"),
            Value("ElastoDyn", "BlPitch(1)", outside(70, 110), "90"),
        ],
        "The turbine is not feathered with its generator off, so a storm can spin it up.",
        "parked",
    ),
    Rule(
        "parked-with-induction",
        "stop",
        [Value("AeroDyn", "Wake_Mod WakeMod", equals(1, 2), "0")],
        "AeroDyn's manual recommends no induction for a parked or idling rotor.",
        "parked",
    ),
]

_SEA = [
    Rule(
        "waves-replaced",
        "stop",
        [
            Value("SeaState", "WaveMod", other_than(2), "2", WAVES),
            Value("SeaState", "WaveHs", not_the_runs("hs"), '"{{ hs }}"', WAVES),
            Value("SeaState", "WaveTp", not_the_runs("tp"), '"{{ tp }}"', WAVES),
            Value("SeaState", "ConstWaveMod", other_than(0), "0", WAVES),
        ],
        "The sea is not a random JONSWAP sea of the run's Hs and Tp, which the statistics take it for.",
    ),
    Rule(
        "fixed-wave-amplitudes",
        "stop",
        [Value("SeaState", "WaveNDAmp", OFF, "true", WAVES)],
        "Only the phases are random, so runs scatter too little and a resonant load's high fractiles come out low.",
    ),
    Rule(
        "truncated-spectrum",
        "stop",
        [
            Computed(
                "SeaState",
                "WvLowCOff WvHiCOff WaveDT",
                "such that the spectrum is cut between half and 2.25 times its peak frequency",
                computed.truncated_spectrum,
                WAVES,
            )
        ],
        "Part of the sea's variance is lost, so the waves are lower than Hs says.",
    ),
    Rule(
        "waves-off-the-wind",
        "stop",
        [
            Computed(
                "InflowWind and SeaState",
                "PropagationDir WaveDir",
                "such that the waves do not travel with the wind",
                computed.waves_off_the_wind,
                WAVES.also(left_to_model("wave_direction")),
            )
        ],
        "Wind and waves are misaligned by an angle that the study does not state, as simulation.wave_direction would.",
    ),
    Rule(
        "spread-waves",
        "stop",
        [Value("SeaState", "WaveDirMod", other_than(0), "0", WAVES)],
        "The sea is short-crested, which lowers the loads along its mean direction and adds loads across it.",
    ),
    Rule(
        "unstated-current-or-tide",
        "stop",
        [
            Value("SeaState", "CurrMod", other_than(0), "0", left_to_model("current")),
            Value("SeaState", "MSL2SWL", other_than(0), "0", left_to_model("water_level"), inherits=True),
        ],
        "The runs have a current or a water level that is not in simulation.current or simulation.water_level.",
    ),
    Rule(
        "linear-unstretched-waves",
        "note",
        [Value("SeaState", "WaveStMod", equals(0), "1", WAVES.also(FIXED_IN_LINEAR_WAVES))],
        "Waves are linear and unstretched, which can put the mudline loads of steep seas far too low.",
        advice="Compare with simulation.stretching and simulation.second_order in a variant.",
    ),
    Rule(
        "moved-seabed",
        "stop",
        [
            Computed(
                "HydroDyn",
                "MSL2SWL",
                "not 0, with moorings or a response on SubDyn's reaction moments",
                computed.moved_seabed,
                SEA_IN_HYDRODYN,
            )
        ],
        "OpenFAST 3.5 lowers the seabed of SubDyn and the moorings by as much as the water rises, so the reaction "
        "moments are not those at the mudline, and lines rest on another seabed.",
        advice="Use OpenFAST 4 or later. For a pile, the moments at its lowest node, such as M1N1MKye, also serve.",
    ),
    Rule(
        "second-order-loads-nothing",
        "stop",
        [
            Computed(
                "HydroDyn",
                "DiffQTF",
                "0 like the other second-order forces, with no member in the water and `second_order` asked for",
                computed.second_order_without_load,
                WAVES.also(POTENTIAL_FLOW),
            )
        ],
        "simulation.second_order changes the waves' kinematics, which load only members, so the loads stay linear.",
    ),
    Rule(
        "outside-wave-grid",
        "stop",
        [
            Computed(
                "SeaState",
                "X_HalfWidth Y_HalfWidth Z_Depth",
                f"short of HydroDyn's members, or of {wave_grid.DRIFT_ROOM} m more where loads follow the drift",
                computed.outside_grid,
                WAVES,
            )
        ],
        "What lies outside SeaState's grid gets the waves of its edge, with the wrong phase or depth.",
    ),
    Rule(
        "coarse-wave-grid",
        "stop",
        [
            Computed(
                "SeaState",
                "NX NY NZ",
                f"such that points are over {wave_grid.WIDEST_SPACING} m apart under members, "
                f"or the top layer is over {wave_grid.THICKEST_LAYER} m thick",
                computed.coarse_grid,
                WAVES,
            )
        ],
        "Waves are interpolated between the grid's points, which distorts the short ones.",
    ),
    Rule(
        "no-wave-excitation",
        "stop",
        [Value("HydroDyn", "ExctnMod", equals(0), "1", WAVES.also(POTENTIAL_FLOW))],
        "The waves put no first-order force on the potential-flow hull, so its motions and loads come out far too low.",
    ),
    Rule(
        "no-radiation",
        "stop",
        [
            Value("HydroDyn", "RdtnMod", equals(0), "1", POTENTIAL_FLOW),
            Value("HydroDyn", "RdtnTMax", equals(0), "60", POTENTIAL_FLOW),
        ],
        "The hull has no radiation damping, and only the added mass of infinite frequency.",
    ),
    Rule(
        "no-drift-forces",
        "note",
        [
            Value(
                "HydroDyn",
                "DiffQTF",
                equals(0),
                when=WAVES.also(FLOATING).also(POTENTIAL_FLOW).also(all_off("HydroDyn", "MnDrift NewmanApp")),
            )
        ],
        "The hull has no second-order drift force, which its offset and mooring tensions lack.",
    ),
    Rule(
        "added-platform-loads",
        "note",
        [Computed("HydroDyn", "AddF0 AddCLin", "not 0", computed.added_loads)],
        "A preload or a spring acts on the platform beside its hydrostatics and moorings.",
    ),
    Rule(
        "no-buoyancy",
        "stop",
        [Value("HydroDyn", "PtfmVol0", equals(0), when=FLOATING.also(POTENTIAL_FLOW))],
        "The potential-flow hull displaces no water, so only its strip-theory members and AddF0 hold it up.",
    ),
    Rule(
        "implausible-morison-coefficient",
        "stop",
        [
            Computed(
                "HydroDyn",
                computed.COEFFICIENTS,
                f"0 for all round strip-theory members that use it, or above {computed.LARGEST_COEFFICIENT}",
                computed.odd_coefficients,
            )
        ],
        "The members' drag (Cd) or inertia load (Ca, Cp) is missing or far too large.",
    ),
    Rule(
        "no-viscous-damping",
        "stop",
        [
            Computed(
                "HydroDyn",
                "AddBQuad",
                "0, with no other damping matrix and no member with drag",
                computed.hull_without_drag,
                FLOATING,
            ),
            Computed("MoorDyn", "Cd", "0 for every type of line", computed.lines_without_drag),
        ],
        "The water puts no drag on that part, so the floater's slow resonances have too little damping.",
    ),
    Rule(
        "unmoored-floater",
        "stop",
        [Computed("OpenFAST", "CompMooring", "0, with no `AddCLin` in surge", computed.unmoored, FLOATING)],
        "Nothing keeps the floater in place, so it drifts away.",
    ),
    Rule(
        "mooring-failure",
        "stop",
        [Computed("MoorDyn", "FailTime FailTen", "such that a line fails within a run", computed.failing_lines)],
        "Mooring lines part in every run, or in those that reach that tension.",
    ),
    Rule(
        "quasi-static-moorings",
        "note",
        [Value("OpenFAST", "CompMooring", equals(1))],
        "MAP++ gives the lines no inertia or drag, so their tensions lack the dynamic part.",
    ),
]

GROUPS = {
    "The whole model": _WHOLE_MODEL,
    "The structure": _STRUCTURE,
    "Wind and aerodynamics": _WIND,
    "Control": _CONTROL,
    "The sea and the moorings": _SEA,
}
RULES = [rule for rules in GROUPS.values() for rule in rules]
