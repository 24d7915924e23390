"""What every presenter is."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from pmuplace.report.document import Printout

_Result = TypeVar("_Result")


class Presenter(ABC, Generic[_Result]):
    """Turns one command's result into documents. That of a command which is not drawn has only its printout."""

    def __init__(self, result: _Result) -> None:
        self.result = result

    @abstractmethod
    def printout(self) -> Printout: ...
