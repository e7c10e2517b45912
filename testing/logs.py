"""Purchase logs with planted types of customer, and the ways in which shops save them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

CATEGORIES = ("Garden", "Grocery", "Tools", "Toys")
EVEN = (1, 1, 1, 1)


@dataclass(frozen=True)
class CustomerType:
    orders_a_year: float
    price: float
    tastes: tuple[float, ...] = EVEN
    active: tuple[float, float] = (0.0, 1.0)
    """The part of the log's time in which it buys."""
    refunds: float = 0.02


SHOPS = {
    "value": (CustomerType(40, 6), CustomerType(7, 60), CustomerType(8, 8, active=(0, 0.35))),
    "tastes": (
        CustomerType(20, 15, (8, 1, 1, 1)),
        CustomerType(20, 15, (1, 8, 1, 1)),
        CustomerType(20, 15, (1, 1, 5, 5)),
    ),
    "both": (
        CustomerType(45, 5, (1, 10, 1, 1)),
        CustomerType(8, 70, (2, 1, 8, 1)),
        CustomerType(14, 16, (1, 1, 1, 8)),
        CustomerType(5, 12, (6, 2, 1, 1), active=(0, 0.4)),
    ),
    "sparse": (CustomerType(24, 20), CustomerType(3, 150), CustomerType(2, 12, active=(0, 0.5))),
    "once": (
        CustomerType(30, 40),
        CustomerType(15, 5),
        CustomerType(2, 15, active=(0, 0.4)),
        CustomerType(2, 150, active=(0.85, 1)),
    ),
    "returns": (CustomerType(25, 20), CustomerType(25, 20, refunds=0.45), CustomerType(6, 90)),
}


def purchase_log(
    shop: str = "both",
    n_customers: int = 600,
    *,
    seed: int = 0,
    start: str = "2024-01-01",
    n_days: int = 365,
    changed: float = 0.0,
) -> tuple[pd.DataFrame, pd.Series]:
    """The lines in order of time, and each customer's type.

    A customer's type is the same for any seed, but the first `changed` share of them take the last type.
    """
    types, random = SHOPS[shop], np.random.default_rng(seed)
    kind = np.arange(n_customers) % len(types)
    kind[: round(changed * n_customers)] = len(types) - 1

    def of_type(name: str) -> np.ndarray:
        return np.array([getattr(one, name) for one in types], float)[kind]

    keenness, wealth = np.exp(0.2 * random.normal(size=(2, n_customers)))
    n_orders = np.maximum(random.poisson(of_type("orders_a_year") * keenness * n_days / 365), 1)
    buyer = np.repeat(np.arange(n_customers), n_orders)
    minutes = (random.uniform(*of_type("active")[buyer].T) * n_days * 1440).astype(int)
    order = np.repeat(np.arange(len(buyer)), 1 + random.poisson(1.2, len(buyer)))
    customer, tastes = buyer[order], of_type("tastes").cumsum(axis=1)
    category = (random.random(len(order))[:, None] * tastes[customer, -1:] > tastes[customer]).sum(axis=1)
    prices = (of_type("price") * wealth)[customer] * np.exp(0.35 * random.normal(size=len(order)))
    ids = pd.Index([f"{number:06d}" for number in range(1, n_customers + 1)], name="customer_id")
    lines = pd.DataFrame(
        {
            "invoice_no": (500_000 + np.argsort(np.argsort(minutes)))[order].astype(str),
            "customer_id": ids[customer],
            "date": pd.Timestamp(start) + pd.to_timedelta(minutes[order], unit="min"),
            "category": np.array(CATEGORIES)[category],
            "payment": random.choice(["card", "cash", "voucher"], len(buyer), p=[0.6, 0.3, 0.1])[order],
            "quantity": 1 + random.poisson(0.7, len(order)),
            "unit_price": prices.round(2),
        }
    )
    returned = lines[random.random(len(lines)) < of_type("refunds")[customer]]
    returned = returned.assign(invoice_no="C" + returned["invoice_no"], quantity=-returned["quantity"])
    log = pd.concat([lines, returned]).sort_values("date", kind="stable", ignore_index=True)
    return log, pd.Series(kind, ids)


def next_quarter(shop: str = "both", n_customers: int = 600, *, seed: int = 1) -> pd.DataFrame:
    """The first quarter of 2025. Those who had stopped buying in 2024 stay away."""
    log, types = purchase_log(shop, n_customers, seed=seed, start="2025-01-01")
    is_active = np.array([one.active[1] == 1 for one in SHOPS[shop]])[types[log["customer_id"]]]
    log = log[is_active & (log["date"] < "2025-04-01")]
    return log.assign(invoice_no=log["invoice_no"] + "0").reset_index(drop=True)


def customer_file(types: pd.Series, seed: int = 0) -> pd.DataFrame:
    """Background that has nothing to do with the types."""
    random = np.random.default_rng(seed)
    regions = random.choice(["North", "South", "West"], len(types))
    return pd.DataFrame(
        {"Customer ID": types.index, "region": regions, "age": random.integers(18, 80, len(types))}
    )


def as_german_csv(log: pd.DataFrame) -> bytes:
    """With semicolons, decimal commas and dates such as 31.12.2024 18:05."""
    return log.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", index=False).encode("cp1252")
