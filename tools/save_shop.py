"""Save the simulated shop of the manual's examples: python -m tools.save_shop"""

from clusterprism.paths import SAMPLE_DATA
from testing.logs import customer_file, purchase_log

if __name__ == "__main__":
    folder = SAMPLE_DATA / "shop"
    folder.mkdir(exist_ok=True)
    first, _ = purchase_log(n_customers=120, n_days=366)
    later, types = purchase_log(n_customers=140, seed=1, start="2025-01-01", changed=0.2)
    for year, log in ((2024, first), (2025, later)):
        log.drop(columns="payment").to_csv(folder / f"{year}.csv", index=False, date_format="%Y-%m-%d")
    customer_file(types).to_csv(folder / "customers.csv", index=False)
