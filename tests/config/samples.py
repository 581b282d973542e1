"""A configuration that uses most kinds of setting."""

from pvmon.config import load_config

PLANT = """\
[sources.historian]
url = "postgresql://reader:${PLANT_PASSWORD}@localhost/plant"
table = "readings"
time = "measured_at"
timezone = "America/Denver"
device = "inverter_id"

[stations.roof]
latitude = 39.74
longitude = -105.18
poa = "poa"
module_temperature = { column = "T [°F]", unit = "°F" }

[modules.acme]
cells_in_series = 60
v_mp = 31.0
i_mp = 8.70
v_oc = 38.4
i_sc = 9.18
alpha_sc = "0.05 %/K"
beta_voc = -0.1367

[arrays."süd"]
device = "INV01"
module = "acme"
modules_per_string = 12
voltage = "v"
current = { columns = ["i1", "i2"], combine = "sum" }
exclude = [["2021-03-01", 2021-03-20]]
changes = [{ date = "2023-05-02", note = "restrung", strings = 2 }]
"""


def load(folder, text=PLANT, encoding="utf-8"):
    path = folder / "pvmon.toml"
    path.write_bytes(text.encode(encoding))
    return load_config(path)


def edited(old, new):
    assert PLANT.count(old) == 1
    return PLANT.replace(old, new)
