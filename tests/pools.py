"""Workers that are simulated, so that a test decides what goes wrong."""

import pickle
from concurrent.futures import Future
from types import SimpleNamespace

import numpy as np


class FlakyPool:
    """Answers through pickles, late and out of order. It loses tasks, and at times all its workers."""

    def __init__(self, seed):
        self._rng, self._held, self.answered = np.random.default_rng(seed), [], 0
        self.stop_asked, self.mailbox = bool, SimpleNamespace(put=lambda key, message: None, get=lambda key: None)

    def start(self):
        return 2

    @property
    def size(self):
        self._rng.shuffle(self._held)
        while self._held:
            future, function, packed = self._held.pop()
            if future.cancelled():
                continue
            if self._rng.random() < 0.2:
                future.set_exception(RuntimeError("the worker was killed"))
            else:
                future.set_result(pickle.loads(pickle.dumps(function(*pickle.loads(packed)))))
                self.answered += 1
        return 2 * (self._rng.random() < 0.9)

    def submit(self, function, *arguments):
        self._held.append((future := Future(), function, pickle.dumps(arguments)))
        return future

    def ask_to_stop(self):
        pass
