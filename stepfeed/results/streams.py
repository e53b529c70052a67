"""The streams of a whole plant, and what its digester reports, by their names in a result."""

DISPOSED = "disposed_sludge"
STREAMS = {
    "bypass": "bypass",
    "primary_effluent": "primary effluent",
    "primary_sludge": "primary sludge",
    "thickened_sludge": "thickened sludge",
    "thickener_overflow": "thickener overflow",
    "digester_feed": "digester feed",
    "digested_sludge": "digested sludge",
    "reject_water": "returned reject water",
    DISPOSED: "sludge for disposal",
}
# By the engine's name: the variable, what turns grams into its unit, that unit, and what it is.
REPORTS = {
    "pH": ("digester_ph", 1.0, "1", "pH in the digester"),
    "volatile_acids": ("digester_volatile_acids", 1.0, "g m-3", "volatile fatty acids in the digester, as COD"),
    "biogas": ("biogas_flow", 1.0, "m3 d-1", "wet biogas at the digester's temperature and 1.013 bar"),
    "methane": ("biogas_methane", 1e-3, "kg d-1", "methane in the biogas"),
    "carbon_dioxide": ("biogas_carbon_dioxide", 1e-3, "kg d-1", "carbon dioxide in the biogas"),
    "dissolved_methane": ("dissolved_methane", 1e-3, "kg d-1", "methane that leaves the digester dissolved"),
    "heating": ("heating_energy", 1.0, "kW h d-1", "heat that warms the digester's feed"),
    "stored": ("reject_tank_level", 1.0, "m3", "water in the reject tank"),
}
