import gc


def pytest_collection_finish():
    # Numba and SymPy make millions of objects, and each full collection would walk every imported library.
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
