"""A deliberately naive calculator for indices of the user's own: exact, day by day, and slow.

It was written from the stated rules, not from the engine, and imports nothing of it. Keep it so.
Facts are the rows of the input files, as dicts of text; an empty cell is an absent key.
"""

import datetime as dt
from dataclasses import dataclass, field
from fractions import Fraction

ORDER = [
    "dividend", "special_dividend", "capital_repayment", "spin_off", "tender_offer", "rights", "scrip",
    "split", "takeover", "conversion", "delisting", "shares", "free_float",
]  # fmt: skip


def number(row, name, default=None):
    return Fraction(str(row[name])) if name in row else default


def ratio(action):
    return number(action, "new") / number(action, "old", 1)


@dataclass
class Line:
    price: Fraction | None = None
    shares: Fraction | None = None
    free_float: Fraction = Fraction(1)
    gone: bool = False


@dataclass
class Close:
    levels: dict
    divisor: Fraction
    weights: dict


@dataclass
class Morning:
    day: str
    eve: str
    before: dict  # each holding's value at last night's close
    dividends: list = field(default_factory=list)
    multipliers: dict = field(default_factory=dict)


class Calculator:
    def __init__(self, facts, index, days):
        """`days` are the trading days, from the first that has a close."""
        self.facts, self.index, self.days = facts, index, days
        self.method = index.get("treatment", index["weighting"])
        self.by_value = self.method in ("float_cap", "full_cap")
        self.lines = {
            row["security"]: Line(None, number(row, "shares"), number(row, "free_float", Fraction(1)))
            for row in facts["securities"]
            if "date" not in row
        }
        self.held = {}  # by capitalisation or price, the capping factor; by equal weight, the quantity
        self.factors = {}
        self.children = {}  # held only because they were spun off, and since when

    # Facts, looked up afresh each time.

    def trait(self, security, name, day):
        rows = [r for r in self.facts["securities"] if r["security"] == security and name in r]
        rows = sorted((r for r in rows if r.get("date", "") <= day), key=lambda r: r.get("date", ""))
        return rows[-1][name] if rows else None

    def close(self, security, day):
        rows = [r for r in self.facts["prices"] if r["date"] == day and r["security"] == security]
        return number(rows[0], "close") if rows else None

    def euros(self, currency, day):
        if currency == "GBX":
            return self.euros("GBP", day) / 100
        if currency == "EUR":
            return Fraction(1)
        rows = [r for r in self.facts["fx"] if currency in (r["base"], r["quote"]) and r["date"] <= day]
        last = max(rows, key=lambda r: r["date"])
        return number(last, "rate") if last["quote"] == "EUR" else 1 / number(last, "rate")

    def rate(self, security, day):
        return self.euros(self.trait(security, "currency", day), day) / self.euros(
            self.index["currency"], day
        )

    def money(self, action, name, day):
        """A term in the security's quote currency."""
        quoted = self.trait(action["security"], "currency", day)
        return (
            number(action, name, 0)
            * self.euros(action.get("currency", quoted), day)
            / self.euros(quoted, day)
        )

    def tax(self, action, day):
        country = self.trait(action["security"], "country", day)
        rows = [r for r in self.facts["taxes"] if r["country"] == country and r["from"] <= day]
        usual = number(max(rows, key=lambda r: r["from"]), "rate") if rows else 0
        return number(action, "tax_rate", usual)

    def listed(self, day):
        return {
            row["security"]: number(row, "factor", Fraction(1))
            for row in self.facts["members"]
            if row["list"] == self.index.get("members", self.index["id"])
            and row["from"] <= day <= row.get("to", day)
            and not self.lines[row["security"]].gone
        }

    def is_review(self, eve, day):
        for month in self.index.get("review_months", ()):
            dates = (dt.date(int(eve[:4]), month, n) for n in range(15, 22))
            if eve <= str(next(date for date in dates if date.weekday() == 4)) < day:
                return True
        return False

    # Holdings.

    def quantity(self, security):
        line = self.lines[security]
        if not self.by_value and self.method != "price":
            return self.held[security]
        size = line.shares * (line.free_float if self.method == "float_cap" else 1) if self.by_value else 1
        return size * self.factors[security] * self.held[security]

    def values(self, day):
        return {s: self.lines[s].price * self.rate(s, day) * self.quantity(s) for s in self.held}

    def scale(self, security, by):
        """Equal weights only: elsewhere the quantity is worked out from the shares."""
        if security in self.held and self.index["weighting"] == "equal":
            self.held[security] *= by

    def reweigh(self, priced, day):
        for security in self.held:
            self.held[security] = Fraction(1)
            if self.index["weighting"] == "equal":
                self.held[security] = self.factors[security] / self.values(priced)[security]
        if "cap" in self.index:
            self.cap(number(self.index, "cap"), priced, day)

    def cap(self, cap, priced, day):
        company = {s: self.trait(s, "company", day) or s for s in self.held}
        values = self.values(priced)
        sizes = {c: sum(v for s, v in values.items() if company[s] == c) for c in company.values()}
        cut = set()
        while True:
            total = sum(size for c, size in sizes.items() if c not in cut) / (1 - cap * len(cut))
            above = {c for c, size in sizes.items() if c not in cut and size / total > cap}
            if not above:
                break
            cut |= above
        for security in self.held:
            if company[security] in cut:
                self.held[security] *= cap * total / sizes[company[security]]

    def follow_list(self, morning):
        listed = self.listed(morning.day)
        for child, born in list(self.children.items()):
            if child in listed or any(self.close(child, d) for d in self.days if born <= d < morning.day):
                del self.children[child]
        self.held = {s: x for s, x in self.held.items() if s in listed or s in self.children}
        staying = self.values(morning.eve)
        self.factors |= listed
        for security in listed.keys() - self.held.keys():
            self.held[security] = Fraction(1)
            if self.index["weighting"] == "equal":
                mean = sum(staying.values()) / len(staying)
                self.held[security] = mean / self.values(morning.eve)[security]

    # Actions.

    def multiply(self, security, by, morning):
        self.lines[security].shares *= by
        morning.multipliers[security] = morning.multipliers.get(security, 1) * by

    def act(self, action, morning):
        security, kind = action["security"], action["type"]
        line = self.lines[security]
        if kind == "dividend":
            cash = (
                ratio(action) * line.price if "new" in action else self.money(action, "amount", morning.eve)
            )
            morning.dividends.append((action, cash))
        elif kind in ("special_dividend", "capital_repayment") or (
            kind == "spin_off" and "other" not in action
        ):
            line.price -= self.money(action, "amount", morning.eve)
        elif kind in ("split", "scrip"):
            by = ratio(action) + (kind == "scrip")
            line.price /= by
            self.multiply(security, by, morning)
            self.scale(security, by)
        elif kind == "shares":
            line.shares = number(action, "value")
        elif kind == "free_float":
            line.free_float = number(action, "value")
        else:
            getattr(self, "leave" if kind in ("takeover", "conversion", "delisting") else kind)(
                action, morning
            )

    def rights(self, action, morning):
        security, r, cost = action["security"], ratio(action), self.money(action, "price", morning.eve)
        line = self.lines[security]
        if cost < line.price:
            was, line.price = line.price, (line.price + r * cost) / (1 + r)
            self.multiply(security, 1 + r, morning)
            self.scale(security, was / line.price if self.method == "equal" else 1)

    def tender_offer(self, action, morning):
        security, r, bid = action["security"], ratio(action), self.money(action, "price", morning.eve)
        line = self.lines[security]
        if self.method == "euronext":
            earlier = self.days[: self.days.index(morning.day) - 1]
            close = [c for day in earlier if (c := self.close(security, day))][-1]
            if (bid - close) * r <= close * Fraction(5, 100):
                return
        line.price = (line.price - r * bid) / (1 - r)
        self.multiply(security, 1 - r, morning)
        self.scale(security, 1 - r)

    def spin_off(self, action, morning):
        security, other, r = action["security"], action["other"], ratio(action)
        parent, child = self.lines[security], self.lines[other]
        child.price = number(action, "price", Fraction(0))
        parent.price -= r * child.price * self.rate(other, morning.eve) / self.rate(security, morning.eve)
        if child.shares is None:
            child.shares = r * parent.shares
        if self.trait(other, "free_float", morning.day) is None:
            child.free_float = parent.free_float
        if security in self.held and self.method != "price":
            self.held[other], self.factors[other] = Fraction(1), self.factors[security]
            self.held[other] = r * self.quantity(security) / self.quantity(other)
            self.children[other] = morning.day

    def leave(self, action, morning):
        security, other = action["security"], action.get("other")
        target = self.lines[security]
        if "price" in action and security in self.held:
            price = self.money(action, "price", morning.eve)
            morning.before[security] *= price / target.price
        if other and "new" in action:
            acquirer, r = self.lines[other], ratio(action)
            floating = acquirer.shares * acquirer.free_float + r * target.shares * target.free_float
            acquirer.shares += r * target.shares
            acquirer.free_float = floating / acquirer.shares
            if security in self.held and other in self.held and self.pays_in_kind(action, morning):
                self.held[other] += r * self.held[security]
        target.gone = True
        self.held.pop(security, None)

    def pays_in_kind(self, action, morning):
        if self.method != "euronext":
            return self.method == "equal"
        other, eve = action["other"], morning.eve
        shares = ratio(action) * self.lines[other].price * self.rate(other, eve)
        return shares >= 3 * self.money(action, "amount", eve) * self.rate(action["security"], eve)

    # Days.

    def actions(self, eve, day):
        due = [a for a in self.facts["actions"] if eve < a["date"] <= day and a["type"] in ORDER]
        return sorted(due, key=lambda a: (ORDER.index(a["type"]), a["date"]))

    def income(self, morning, divisor):
        """Dividend points, gross and net."""
        gross = net = 0
        for action, cash in morning.dividends:
            if (security := action["security"]) in self.held:
                paid = cash / morning.multipliers.get(security, 1) * self.quantity(security)
                points = paid * self.rate(security, morning.eve) / divisor
                gross, net = gross + points, net + points * (1 - self.tax(action, morning.day))
        return gross, net

    def variants(self, was, price, income, morning):
        levels = {"price": price}
        for variant, points in zip(("gross", "net"), income, strict=True):
            if self.index.get("reinvest") == "open":
                levels[variant] = was[variant] * price / (was["price"] - points)
            else:
                levels[variant] = was[variant] * (price + points) / was["price"]
        nights = (dt.date.fromisoformat(morning.day) - dt.date.fromisoformat(morning.eve)).days
        for rule in self.index.get("decrement", ()):
            years = Fraction(nights, rule.get("day_count", 365))
            growth = levels[rule["of"]] / was[rule["of"]] - number(rule, "percent", 0) / 100 * years
            levels[rule["variant"]] = was[rule["variant"]] * growth - number(rule, "points", 0) * years
        return levels

    def calculate(self):
        """{day: Close} from the base date."""
        closes, base, start = {}, str(self.index["base_date"]), number(self.index, "base_value")
        for eve, day in zip(["", *self.days], self.days, strict=False):
            morning = Morning(day, eve, self.values(eve))
            for action in self.actions(eve, day):
                self.act(action, morning)
            if day > base:
                self.follow_list(morning)
                if self.is_review(eve, day):
                    self.reweigh(eve, day)
                divisor = closes[eve].divisor * sum(self.values(eve).values()) / sum(morning.before.values())
            for security, line in self.lines.items():
                line.price = self.close(security, day) or line.price
            if day < base:
                continue
            if day == base:
                self.factors = self.listed(day)
                self.held = dict.fromkeys(self.factors, Fraction(1))
                self.reweigh(day, day)
            values = self.values(day)
            total = sum(values.values())
            if day == base:
                divisor = total / start
                names = ["price", "gross", "net", *(d["variant"] for d in self.index.get("decrement", ()))]
                levels = dict.fromkeys(names, start)
            else:
                income = self.income(morning, divisor)
                levels = self.variants(closes[eve].levels, total / divisor, income, morning)
            closes[day] = Close(levels, divisor, {s: value / total for s, value in values.items()})
        return closes
