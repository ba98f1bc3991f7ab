"""How long is the walk to a pharmacy? Draws that for every junction of an OpenStreetMap extract.

python accessibility.py malta.osm.pbf
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import silcdb

extract = sys.argv[1]
db = silcdb.create("walking.silc", extract, profile="foot", weight="time", force=True)
db.build("labels")
db.add_objects("pharmacies", extract, tag="amenity=pharmacy", skip_unsnapped=True)

junctions = db.vertices()
found = db.nearest_many("pharmacies", junctions["vertex"], k=1)
# A junction from which no pharmacy can be reached has no row.
minutes = np.full(len(junctions["vertex"]), np.inf)
minutes[found["query"]] = found["distance"] / 60
print(f"{np.mean(minutes <= 15):.0%} of {len(minutes):,} junctions are within 15 minutes' walk of a pharmacy")

figure, axes = plt.subplots(figsize=(7, 5.5), layout="constrained")
dots = axes.scatter(junctions["x"], junctions["y"], c=minutes.clip(max=45), s=2, linewidths=0, cmap="viridis_r")
axes.set_aspect(1 / np.cos(np.radians(junctions["y"].mean())))
# A ferry may lead far beyond the map.
axes.set_xlim(np.quantile(junctions["x"], [0.0005, 0.9995]).tolist())
axes.set_ylim(np.quantile(junctions["y"], [0.0005, 0.9995]).tolist())
axes.set_axis_off()
figure.colorbar(dots, label="Minutes on foot to the nearest pharmacy", extend="max", shrink=0.7)
figure.text(0.01, 0.01, "Map data © OpenStreetMap contributors", size="small")
figure.savefig("accessibility.png", dpi=110)
