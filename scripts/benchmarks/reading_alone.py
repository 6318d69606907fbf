"""Starts as `recalc` does and reads all that it reads, but calculates nothing: reading_alone.py LEDGER"""

import gc
import importlib
import os
import sys


def read(location: str) -> None:
    for module in ("cli.main", "cli.recalculation", "handlers.recalculation"):
        importlib.import_module(f"indexledger.commands.{module}")
    from indexledger.commands.api.parts import Parts
    from indexledger.commands.handlers.comparing import load_series
    from indexledger.commands.handlers.gathering import FamilyWork
    from indexledger.domain.model.facts import Action

    store = Parts(location, None, None).store
    work = FamilyWork(store, store.head().number)
    book = work.cache.book
    published = [load_series(family, book, mornings=True) for family in work.families.values()]
    days = sum(len(days) for days, _ in book.quote_tables("close", book.security_master.columns))
    print(len(published), "series,", len(book.standing(Action)), "actions,", days, "days", flush=True)
    os._exit(0)


if __name__ == "__main__":
    gc.disable()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    read(sys.argv[1])
